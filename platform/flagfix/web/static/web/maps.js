// What the maps of the public pages share.
const CLOSEST_FIT = 17;
const LOCATE_WITHIN_MS = 20000;
export const DEEPEST_ZOOM = 19;

export const numbers = (text) => (text ? text.split(",").map(Number) : null);
export const corners = ([south, west, north, east]) => [[south, west], [north, east < west ? east + 360 : east]];

export function makeMap(element, options = {}) {
  const map = flagfixMap(element, { zoomControl: false, ...options });
  const { zoomIn, zoomOut, view, margin = 0 } = element.dataset;
  L.control.zoom({ zoomInTitle: zoomIn, zoomOutTitle: zoomOut }).addTo(map);
  if (view) map.fitBounds(corners(numbers(view)), { maxZoom: CLOSEST_FIT, padding: [+margin, +margin], animate: false });
  else map.setView([20, 0], 1);
  return map;
}

// Text goes in as a node, never as markup.
export function markerIcon(text, className, size = 36) {
  const face = document.createElement("span");
  face.textContent = text;
  return L.divIcon({ html: face, className: `marker ${className}`, iconSize: [size, size], popupAnchor: [0, -size / 2] });
}

export function locate() {
  return new Promise((resolve, reject) => {
    const found = ({ coords }) => resolve({ lat: coords.latitude, lng: coords.longitude });
    navigator.geolocation.getCurrentPosition(found, reject, { enableHighAccuracy: true });
    // The browser's own timeout would not start while its question goes unanswered.
    setTimeout(() => reject(new Error("No position came")), LOCATE_WITHIN_MS);
  });
}

export const placeText = ({ lat, lng }) => `${lat.toFixed(6)}, ${lng.toFixed(6)}`;

// A fetch that abandons its own previous request, so that a slow answer cannot replace a newer one.
export function latestOnly() {
  let controller;
  return async (url) => {
    controller?.abort();
    controller = new AbortController();
    const response = await fetch(url, { signal: controller.signal });
    if (!response.ok) throw new Error(`${url} answered ${response.status}`);
    return response.text();
  };
}
