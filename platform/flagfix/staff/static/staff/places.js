// The editor of a campaign's places, and the map of their results.
document.addEventListener("DOMContentLoaded", () => {
  const { beside, keepFramed } = staffMaps;
  const COLOUR = "#0b7a5b";
  const CHOSEN = "#c2570c";
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  // A canvas stays quick with thousands of places.
  const newMap = (root, options) =>
    flagfixMap(root, { renderer: L.canvas({ tolerance: 6 }), scrollWheelZoom: false, worldCopyJump: false, ...options });

  function fit(map, points, metres) {
    const bounds = L.latLngBounds(points);
    for (const corner of [bounds.getSouthWest(), bounds.getNorthEast()]) bounds.extend(corner.toBounds(2 * metres));
    map.fitBounds(bounds, { padding: [20, 20], maxZoom: 17, animate: false });
  }

  function edit(root) {
    const map = newMap(root.querySelector(".ff-map"), { doubleClickZoom: false });
    const { part, say, goToTyped } = staffMaps.editor(root, map, showFile, store);
    const usualRadius = part("value").form.elements.radius_m;
    const places = new Set();
    let chosen = null;
    let removed = [];

    const radiusOf = (place) => Math.min(Math.max(Number(place.radius || usualRadius.value) || 0, 0), 10000);

    function draw(place) {
      const { at } = place;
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

    function load(rows) {
      const shown = beside(rows[0]?.[2] ?? 0);
      for (const [name, lat, lon, radius, hours] of rows) draw({ name, lat, lon, radius, hours, at: shown(lat, lon) });
    }

    // The file adds to the list, so the server is sent the list and answers with all of it.
    function showFile({ rows }) {
      remove([...places]);
      removed = [];
      load(rows);
      part("file").value = "";
      store();
      frame();
    }

    function frame() {
      const centre = JSON.parse(root.dataset.centre);
      if (places.size) fit(map, [...places].map(({ at }) => at), Number(usualRadius?.value) || 100);
      else map.setView(centre || [25, 0], centre ? 13 : 2, { animate: false });
    }

    map.on("click", ({ latlng }) => add(latlng));
    part("add").onclick = async () => {
      const at = await goToTyped();
      if (at) add(at);
    };
    part("remove").onclick = () => remove([chosen]);
    part("clear").onclick = () => remove([...places]);
    part("undo").onclick = () => {
      removed.splice(0).forEach(draw);
      store();
    };
    part("details").oninput = ({ target }) => {
      chosen[target.dataset.detail] = target.value;
      chosen.circle?.setRadius(radiusOf(chosen));
      store();
    };
    usualRadius?.addEventListener("input", () => places.forEach((place) => place.circle.setRadius(radiusOf(place))));

    load(JSON.parse(root.dataset.places));
    keepFramed(map, frame);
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
