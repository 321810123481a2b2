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
    const fit = () => map.invalidateSize().fitBounds(shapes.getBounds(), { padding: [20, 20], maxZoom: pin ? 17 : 14, animate: false });
    fit();
    // The theme lays the page out after this script has run.
    new ResizeObserver(fit).observe(element);
  }

  document.querySelectorAll("[data-map]").forEach(draw);
});
