// The area editor: tap to add corners, drag to move them. Leaflet.draw ends a shape early on touch screens.
document.addEventListener("DOMContentLoaded", () => {
  const MOST_CORNERS = 200;
  const STYLE = { color: "#0b7a5b", weight: 2, fillOpacity: 0.15, interactive: false };
  const CORNER = L.divIcon({ className: "ff-corner", iconSize: [20, 20] });

  // Parts on both sides of the antimeridian are shown side by side.
  function together(polygons) {
    const lons = polygons.flat(2).map(([lon]) => lon);
    const crosses = lons.some((lon) => lon > 150) && lons.some((lon) => lon < -150) && lons.every((lon) => Math.abs(lon) > 60);
    return polygons.map((rings) => rings.map((ring) => ring.map(([lon, lat]) => L.latLng(lat, crosses && lon < 0 ? lon + 360 : lon))));
  }

  function edit(root) {
    const part = (name) => root.querySelector(`[data-part="${name}"]`);
    const { area, centre } = JSON.parse(root.dataset.area);
    const map = flagfixMap(part("map"), { worldCopyJump: false, doubleClickZoom: false, scrollWheelZoom: false });
    const layer = L.featureGroup().addTo(map);
    const stored = together(area ? area.coordinates : []);
    const isSimple = stored.every((rings) => rings.length === 1) && stored.flat(2).length <= MOST_CORNERS;
    let fixed = isSimple ? null : stored;
    // The last ring is the one that a tap adds to.
    let rings = [...(isSimple ? stored.map(([ring]) => ring.slice(0, -1)) : []), []];
    const earlier = [];

    function show() {
      layer.clearLayers();
      if (fixed) L.polygon(fixed, STYLE).addTo(layer);
      rings.filter((ring) => ring.length).forEach(showRing);
      const open = rings.at(-1).length;
      part("map").classList.toggle("ff-drawing", !fixed);
      part("undo").disabled = !earlier.length;
      part("another").disabled = open < 3;
      part("clear").disabled = !fixed && !rings.flat().length;
      part("hint").textContent = hint(open);
    }

    function hint(open) {
      if (fixed) return "This outline is too detailed to edit here. Upload another, or clear it and draw.";
      if (open) return open < 3 ? "Tap the next corner." : "Tap to add a corner, or drag one to move it.";
      return rings.length > 1 ? "Drag a corner to move it, or tap the map to start another part." : "Find your place, then tap the map at each corner of the area.";
    }

    function showRing(ring) {
      const shape = L.polygon(ring, STYLE).addTo(layer);
      ring.forEach((corner, index) => {
        const marker = L.marker(corner, { icon: CORNER, draggable: true, keyboard: false }).addTo(layer);
        marker.on("click", L.DomEvent.stopPropagation);
        marker.on("drag", () => shape.setLatLngs(ring.with(index, marker.getLatLng())));
        marker.on("dragend", () => change(() => (ring[index] = marker.getLatLng())));
      });
    }

    function change(step) {
      earlier.push({ fixed, rings: rings.map((ring) => [...ring]), value: part("value").value });
      step();
      const coordinates = rings.filter((ring) => ring.length).map((ring) => [[...ring, ring[0]].map(({ lat, lng }) => [lng, lat])]);
      part("value").value = coordinates.length ? JSON.stringify({ type: "MultiPolygon", coordinates }) : "none";
      show();
    }

    function undo() {
      const state = earlier.pop();
      ({ fixed, rings } = state);
      part("value").value = state.value;
      show();
    }

    function goToTyped() {
      const [lat, lon] = (part("place").value.replaceAll("−", "-").match(/-?\d+(\.\d+)?/g) || []).map(Number);
      if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) map.setView([lat, lon], 14, { animate: false });
      else part("hint").textContent = "Type a latitude and a longitude, such as 40.736, -73.991.";
    }

    map.on("click", ({ latlng }) => fixed || change(() => rings.at(-1).push(latlng)));
    map.on("locationerror", () => (part("hint").textContent = "Your location is not available. Type coordinates, or move the map."));
    part("undo").onclick = undo;
    part("another").onclick = () => change(() => rings.push([]));
    part("clear").onclick = () => change(() => ([fixed, rings] = [null, [[]]]));
    part("locate").onclick = () => map.locate({ setView: true, maxZoom: 14 });
    part("go").onclick = goToTyped;
    part("place").onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      goToTyped();
    };
    part("file").onchange = () => {
      if (part("file").files.length) part("hint").textContent = "The file takes the place of this map when you save.";
    };

    function frame() {
      map.invalidateSize();
      if (stored.length) map.fitBounds(L.latLngBounds(stored.flat(2)), { padding: [24, 24], animate: false });
      else map.setView(centre || [25, 0], centre ? 13 : 2, { animate: false });
    }
    frame();
    show();
    // The theme lays the page out after this script has run, so the first real size frames it again.
    let isFramed = false;
    new ResizeObserver(([{ contentRect }]) => {
      if (isFramed) map.invalidateSize();
      else frame();
      isFramed = isFramed || contentRect.width > 0;
    }).observe(part("map"));
  }

  document.querySelectorAll("[data-area]").forEach(edit);
});
