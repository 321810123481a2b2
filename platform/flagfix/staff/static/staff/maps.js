// What the admin's maps share.
const staffMaps = (({ read }) => {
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

  // Wires the parts that both editors have: the hint, typed coordinates, "Find me" and the file.
  function editor(root, map, showFile, beforeFile = () => {}) {
    const part = (name) => root.querySelector(`[data-part="${name}"]`);
    const say = (words) => (part("hint").textContent = words);

    function note(words, tone = "warning") {
      Object.assign(part("note"), { textContent: words, hidden: !words, className: `ff-note ff-${tone}` });
    }

    // Two plain numbers need no help. The server reads links, and every other way to write a place.
    async function readTyped(typed) {
      const [, lat, lon] = typed.match(/^\s*(-?\d+(?:\.\d+)?)[,\s]+(-?\d+(?:\.\d+)?)\s*$/) ?? [];
      if (lat) return { lat: Number(lat), lon: Number(lon) };
      const reply = fetch(`${read}place/?${new URLSearchParams({ typed })}`).then((response) => response.json());
      return reply.catch(() => ({ refusal: "The site could not be reached to read that place. Try again." }));
    }

    async function goToTyped() {
      const { lat, lon, is_view: isView, refusal } = await readTyped(part("typed").value);
      if (!(Math.abs(lat) <= 90 && Math.abs(lon) <= 180)) {
        say(refusal ?? "Latitude runs from -90 to 90, and longitude from -180 to 180.");
        return null;
      }
      note(isView ? "That link marks no spot, so this is the middle of its view." : "");
      const at = beside(map.getCenter().lng)(lat, lon);
      map.setView(at, Math.max(map.getZoom(), 14), { animate: false });
      return at;
    }

    // A file that the server kept from the last try would be read in place of what the map shows.
    function dropKept() {
      document.querySelector(`[data-kept="${part("file").name}"]`)?.remove();
    }

    async function readFile() {
      const [file] = part("file").files;
      if (!file) return note("");
      dropKept();
      beforeFile();
      const form = part("file").form;
      const body = new FormData();
      body.set("field", part("value").name);
      body.set("csrfmiddlewaretoken", form.elements.csrfmiddlewaretoken.value);
      for (const input of root.querySelectorAll("[name]")) body.set(input.name, input.files ? file : input.value);
      note(`Reading ${file.name}…`, "info");
      const reply = await fetch(read, { method: "POST", body }).then((response) => response.json()).catch(() => null);
      if (part("file").files[0] !== file) return;
      if (!reply) return note("The file could not be shown. It is read when you save.");
      if (reply.refusal) {
        part("reading").open = true;
        return note(reply.refusal, "bad");
      }
      note([`${file.name} is on the map.`, ...(reply.notes ?? [])].join(" "), reply.notes?.length ? "warning" : "good");
      showFile(reply);
    }

    map.on("locationerror", () => say("Your location is not available. Type coordinates, or move the map."));
    part("locate").onclick = () => map.locate({ setView: true, maxZoom: 14 });
    part("go").onclick = goToTyped;
    // Caught on its way down, since the theme's own listener fails on a file input that it did not make.
    root.addEventListener("change", (event) => {
      if (event.target !== part("file") && !part("reading").contains(event.target)) return;
      event.stopPropagation();
      readFile();
    }, { capture: true });
    // Enter would otherwise save the whole form.
    root.onkeydown = (event) => {
      if (event.key !== "Enter" || !event.target.matches("input:not([type=file])")) return;
      event.preventDefault();
      if (event.target === part("typed")) goToTyped();
      else event.target.blur();
    };
    return { part, say, note, dropKept, goToTyped };
  }

  // Places on both sides of the antimeridian are shown side by side.
  const beside = (side) => (lat, lon) => L.latLng(lat, side + ((((lon - side) % 360) + 540) % 360) - 180);

  return { keepFramed, editor, beside };
})(document.currentScript.dataset);

// Draws each element with `data-map`: a pin, or hexagons.
document.addEventListener("DOMContentLoaded", () => {
  const COLOURS = { none: "#dc2626", few: "#ea8a0c", enough: "#15803d", home: "#2563eb" };

  function draw(element) {
    const { pin, hexagons = [] } = JSON.parse(element.dataset.map);
    // On a phone, one finger has to scroll the page past the map.
    const map = flagfixMap(element, { scrollWheelZoom: false, dragging: !L.Browser.mobile });
    const shapes = L.featureGroup().addTo(map);
    if (pin) L.circleMarker(pin, { radius: 9, color: "#fff", fillColor: "#dc2626", fillOpacity: 1 }).addTo(shapes);
    for (const { corners, tone, text } of hexagons) {
      const shape = L.polygon(corners, { color: COLOURS[tone], weight: 1, fillOpacity: 0.4 }).addTo(shapes);
      if (text) shape.bindTooltip(Object.assign(document.createElement("span"), { textContent: text }));
    }
    staffMaps.keepFramed(map, () => map.fitBounds(shapes.getBounds(), { padding: [20, 20], maxZoom: pin ? 17 : 14, animate: false }));
  }

  document.querySelectorAll("[data-map]").forEach(draw);
});
