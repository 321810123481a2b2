// Every map starts here, so that all have the same tiles and attribution.
const flagfixMap = (({ tiles, attribution, units }) => (element, options = {}) => {
  const map = L.map(element, { minZoom: 1, maxZoom: 19, worldCopyJump: true, ...options });
  map.attributionControl.setPrefix(false);
  if (tiles) {
    // OpenStreetMap refuses a request without a Referer, which Django's default policy withholds.
    L.tileLayer(tiles, { attribution, maxZoom: 19, referrerPolicy: "origin" }).addTo(map);
  }
  L.control.scale({ metric: units !== "imperial", imperial: units === "imperial" }).addTo(map);
  return map;
})(document.currentScript.dataset);
