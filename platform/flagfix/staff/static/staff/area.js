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
    const { area, centre } = JSON.parse(root.dataset.area);
    const map = flagfixMap(root.querySelector(".ff-map"), { worldCopyJump: false, doubleClickZoom: false, scrollWheelZoom: false });
    const layer = L.featureGroup().addTo(map);
    const { part, say, note, dropKept } = staffMaps.editor(root, map, showFile);
    const earlier = [];
    // An outline is either `fixed`, or `rings` to edit. The last ring is the one that a tap adds to.
    let fixed, rings;

    function load(outline) {
      const polygons = together(outline ? outline.coordinates : []);
      const isSimple = polygons.every((each) => each.length === 1) && polygons.flat(2).length <= MOST_CORNERS;
      fixed = isSimple ? null : polygons;
      rings = [...(isSimple ? polygons.map(([ring]) => ring.slice(0, -1)) : []), []];
    }

    function showFile({ area, carried }) {
      remember();
      load(area);
      part("value").value = carried;
      part("file").value = "";
      frame();
      show();
    }

    function show() {
      layer.clearLayers();
      if (fixed) L.polygon(fixed, STYLE).addTo(layer);
      rings.filter((ring) => ring.length).forEach(showRing);
      const open = rings.at(-1).length;
      part("map").classList.toggle("ff-drawing", !fixed);
      part("undo").disabled = !earlier.length;
      part("another").disabled = open < 3;
      part("clear").disabled = !fixed && !rings.flat().length && ["", "none"].includes(part("value").value);
      say(hint(open));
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

    function remember() {
      earlier.push({ fixed, rings: rings.map((ring) => [...ring]), value: part("value").value });
    }

    // A file that is still chosen would take the drawing's place.
    function dropFile() {
      part("file").value = "";
      dropKept();
      note("");
    }

    function change(step) {
      remember();
      dropFile();
      step();
      const coordinates = rings.filter((ring) => ring.length).map((ring) => [[...ring, ring[0]].map(({ lat, lng }) => [lng, lat])]);
      part("value").value = coordinates.length ? JSON.stringify({ type: "MultiPolygon", coordinates }) : "none";
      show();
    }

    function undo() {
      const state = earlier.pop();
      ({ fixed, rings } = state);
      part("value").value = state.value;
      dropFile();
      show();
    }

    function frame() {
      const corners = (fixed ?? rings).flat(2);
      if (corners.length) map.fitBounds(L.latLngBounds(corners), { padding: [24, 24], animate: false });
      else map.setView(centre || [25, 0], centre ? 13 : 2, { animate: false });
    }

    map.on("click", ({ latlng }) => fixed || change(() => rings.at(-1).push(latlng)));
    part("undo").onclick = undo;
    part("another").onclick = () => change(() => rings.push([]));
    part("clear").onclick = () => change(() => ([fixed, rings] = [null, [[]]]));
    load(area);
    staffMaps.keepFramed(map, frame);
    show();
  }

  document.querySelectorAll("[data-area]").forEach(edit);
});
