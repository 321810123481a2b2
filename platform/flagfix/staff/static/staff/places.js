// The editor of a campaign's places, and the map of their results.
document.addEventListener("DOMContentLoaded", () => {
  const COLOUR = "#0b7a5b";
  const CHOSEN = "#c2570c";
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // A canvas stays quick with thousands of places.
  const newMap = (root, options) =>
    flagfixMap(root, { renderer: L.canvas({ tolerance: 6 }), scrollWheelZoom: false, worldCopyJump: false, ...options });

  // Places on both sides of the antimeridian are shown side by side.
  const beside = (side) => (lat, lon) => L.latLng(lat, side + ((((lon - side) % 360) + 540) % 360) - 180);

  // The theme lays the page out after this script has run, so the first real size frames the map again.
  function keepFramed(map, frame) {
    let isFramed = false;
    frame();
    new ResizeObserver(([{ contentRect }]) => {
      map.invalidateSize();
      if (!isFramed) frame();
      isFramed = isFramed || contentRect.width > 0;
    }).observe(map.getContainer());
  }

  function fit(map, points, metres) {
    const bounds = L.latLngBounds(points);
    for (const corner of [bounds.getSouthWest(), bounds.getNorthEast()]) bounds.extend(corner.toBounds(2 * metres));
    map.fitBounds(bounds, { padding: [20, 20], maxZoom: 17, animate: false });
  }

  function edit(root) {
    const part = (name) => root.querySelector(`[data-part="${name}"]`);
    const usualRadius = part("value").form.elements.radius_m;
    const map = newMap(part("map"), { doubleClickZoom: false });
    const rows = JSON.parse(root.dataset.places);
    const shown = beside(rows[0]?.[2] ?? 0);
    const places = new Set();
    let chosen = null;
    let removed = [];

    const radiusOf = (place) => Math.min(Math.max(Number(place.radius || usualRadius.value) || 0, 0), 10000);

    function draw(place) {
      const at = (place.at ??= shown(place.lat, place.lon));
      if (usualRadius) {
        place.circle = L.circle(at, { radius: radiusOf(place), color: COLOUR, weight: 1, fillOpacity: 0.06, interactive: false }).addTo(map);
      }
      place.dot = L.circleMarker(at, { radius: 6, color: "#fff", weight: 1.5, fillColor: COLOUR, fillOpacity: 1, bubblingMouseEvents: false });
      place.dot.on("click", () => choose(place)).addTo(map);
      places.add(place);
      return place;
    }

    function choose(place) {
      chosen?.dot.setStyle({ fillColor: COLOUR });
      chosen = place;
      chosen?.dot.setStyle({ fillColor: CHOSEN });
      part("details").hidden = !place;
      if (place) for (const input of root.querySelectorAll("[data-detail]")) input.value = place[input.dataset.detail] ?? "";
    }

    function add(at) {
      if (Math.abs(at.lat) > 90) return;
      if (places.size >= Number(root.dataset.most)) return say(`That is the limit of ${root.dataset.most} places.`);
      choose(draw({ name: "", lat: Number(at.lat.toFixed(6)), lon: Number(at.wrap().lng.toFixed(6)), radius: null, hours: null, at }));
      store();
    }

    function remove(some) {
      removed = some;
      choose(null);
      for (const place of some) {
        place.dot.remove();
        place.circle?.remove();
        places.delete(place);
      }
      store();
    }

    function store() {
      part("value").value = JSON.stringify([...places].map(({ name, lat, lon, radius, hours }) => [name, lat, lon, radius, hours]));
      describe();
    }

    function describe() {
      part("clear").disabled = !places.size;
      part("undo").disabled = !removed.length;
      const count = `${places.size.toLocaleString("en")} ${places.size === 1 ? "place" : "places"}.`;
      say(places.size ? `${count} Tap the map to add one, or tap one to change it.` : "Find your town, then tap the map at each place.");
    }

    const say = (words) => (part("hint").textContent = words);

    function typed() {
      const [lat, lon] = (part("typed").value.replaceAll("−", "-").match(/-?\d+(\.\d+)?/g) || []).map(Number);
      if (!(Math.abs(lat) <= 90 && Math.abs(lon) <= 180)) {
        say("Type a latitude and a longitude, such as 40.736, -73.991.");
        return null;
      }
      const at = beside(map.getCenter().lng)(lat, lon);
      map.setView(at, Math.max(map.getZoom(), 14), { animate: false });
      return at;
    }

    map.on("click", ({ latlng }) => add(latlng));
    map.on("locationerror", () => say("Your location is not available. Type coordinates, or move the map."));
    part("go").onclick = typed;
    part("add").onclick = () => {
      const at = typed();
      if (at) add(at);
    };
    part("locate").onclick = () => map.locate({ setView: true, maxZoom: 14 });
    part("remove").onclick = () => remove([chosen]);
    part("clear").onclick = () => remove([...places]);
    part("undo").onclick = () => {
      removed.splice(0).forEach(draw);
      store();
    };
    // Caught on its way down, since the theme's own listener fails on a file input that it did not make.
    part("file").parentNode.addEventListener("change", (event) => {
      if (event.target !== part("file")) return;
      event.stopPropagation();
      if (event.target.files.length) say("The file's places are added to the map when you save.");
    }, { capture: true });
    part("details").oninput = ({ target }) => {
      chosen[target.dataset.detail] = target.value;
      chosen.circle?.setRadius(radiusOf(chosen));
      store();
    };
    usualRadius?.addEventListener("input", () => places.forEach((place) => place.circle.setRadius(radiusOf(place))));
    // Enter would otherwise save the whole form.
    root.onkeydown = (event) => {
      if (event.key !== "Enter" || !event.target.matches("[data-detail], [data-part=typed]")) return;
      event.preventDefault();
      if (event.target === part("typed")) typed();
    };

    const centre = JSON.parse(root.dataset.centre);
    keepFramed(map, () => {
      if (rows.length) fit(map, rows.map(([, lat, lon]) => shown(lat, lon)), Number(usualRadius?.value) || 100);
      else map.setView(centre || [25, 0], centre ? 13 : 2, { animate: false });
    });
    for (const [name, lat, lon, radius, hours] of rows) draw({ name, lat, lon, radius, hours });
    describe();
  }

  function showResults(root) {
    const points = JSON.parse(root.dataset.results);
    const shown = beside(points[0][2]);
    // On a phone, one finger has to scroll the page past the map.
    const map = newMap(root, { dragging: !L.Browser.mobile });
    const widest = Math.max(100, ...points.map((point) => point[5] ?? 0));
    keepFramed(map, () => fit(map, points.map(([, lat, lon]) => shown(lat, lon)), widest));
    for (const [, lat, lon, , colour, radius] of points.filter((point) => point[5])) {
      L.circle(shown(lat, lon), { radius, color: colour, weight: 1, opacity: 0.4, fillOpacity: 0.08, interactive: false }).addTo(map);
    }
    for (const [name, lat, lon, words, colour, , photo] of points) {
      const dot = L.circleMarker(shown(lat, lon), { radius: 7, color: "#fff", weight: 1.5, fillColor: colour, fillOpacity: 1 });
      dot.addTo(map).bindPopup(() => {
        const popup = element("div");
        popup.append(element("b", { textContent: name }), element("div", { textContent: words }));
        if (photo) popup.append(element("img", { src: photo, alt: "The answer" }));
        return popup;
      });
    }
  }

  document.querySelectorAll("[data-places]").forEach(edit);
  document.querySelectorAll("[data-results]").forEach(showResults);
});
