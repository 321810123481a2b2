// The town's own map. It needs no tiles: one unit is a kilometre east or south of the town's centre.

const KM_PER_DEGREE = 111.195;

function shape(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

export class TownMap {
  constructor(town) {
    this.town = town;
    this.origin = town.street;
    this.kmEast = KM_PER_DEGREE * Math.cos((this.origin[0] * Math.PI) / 180);
  }

  project([lat, lon]) {
    const east = ((lon - this.origin[1] + 540) % 360) - 180;
    return [east * this.kmEast, (this.origin[0] - lat) * KM_PER_DEGREE];
  }

  unproject(x, y) {
    return [this.origin[0] - y / KM_PER_DEGREE, ((this.origin[1] + x / this.kmEast + 540) % 360) - 180];
  }

  // Round caps turn strokes of no length into dots that keep their size at any scale.
  dots(points, className) {
    return shape("path", { class: className, d: points.map((point) => `M${this.project(point)}h0`).join("") });
  }

  backdrop() {
    const lines = this.town.lines.map(({ kind, points }) =>
      shape("path", { class: kind, d: `M${points.map((point) => this.project(point)).join("L")}` }),
    );
    return [...lines, this.dots(this.town.places, "places")];
  }

  drawTown(svg) {
    const points = [...this.town.homes.map((home) => this.project(home)), [-1, -1], [1, 1], this.project(this.town.lane)];
    const [xs, ys] = [points.map(([x]) => x), points.map(([, y]) => y)];
    const [left, top] = [Math.min(...xs) - 0.3, Math.min(...ys) - 0.3];
    const [width, height] = [Math.max(...xs) + 0.3 - left, Math.max(...ys) + 0.3 - top];
    const size = Math.max(width / 26, height / 13);
    // The two streets are at the edges, so their labels need room there.
    svg.setAttribute("viewBox", `${left - 2.6 * size} ${top - size} ${Math.max(width, 3.6 * size - left) + 2.6 * size} ${height + size}`);
    svg.replaceChildren(
      ...this.backdrop(),
      this.dots(this.town.homes, "homes"),
      ...this.street(this.town.street, "Your street", size),
      ...this.street(this.town.lane, "Mail lane", size),
      shape("g", { class: "problems" }),
    );
  }

  street(middle, name, size) {
    const [x, y] = this.project(middle);
    const radius = Math.max(this.town.street_km, size / 2);
    const label = shape("text", { x, y: y - radius - size / 3, "font-size": size });
    label.textContent = name;
    return [shape("circle", { class: "street", cx: x, cy: y, r: radius }), label];
  }

  drawProblems(svg, problems) {
    const layers = Object.entries(problems).map(([status, points]) => this.dots(points, `dot ${status}`));
    svg.querySelector(".problems").replaceChildren(...layers);
  }

  snippet(point) {
    const [x, y] = this.project(point);
    const svg = shape("svg", { class: "map", role: "img", viewBox: `${x - 0.5} ${y - 0.25} 1 0.5` });
    svg.setAttribute("aria-label", `Location ${point.map((degrees) => degrees.toFixed(5)).join(", ")}`);
    svg.append(...this.backdrop(), this.dots([point], "pin"));
    return svg;
  }

  clicked(svg, event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return this.unproject(x, y);
  }

  spotIn(street) {
    const [x, y] = this.project(street);
    const [angle, km] = [Math.random() * 2 * Math.PI, Math.sqrt(Math.random()) * this.town.street_km];
    return this.unproject(x + km * Math.cos(angle), y + km * Math.sin(angle));
  }
}
