// Draws the elements that a map's data-places selects; with data-route, joined in order.
import { makeMap, markerIcon, numbers } from "./maps.js";

for (const element of document.querySelectorAll("[data-places]")) {
  const map = makeMap(element, { scrollWheelZoom: false });
  const places = [...document.querySelectorAll(element.dataset.places)].map(({ dataset }) => dataset);
  const points = places.map(({ at }) => numbers(at));
  map.fitBounds(points, { maxZoom: 17, padding: [36, 36], animate: false });
  if ("route" in element.dataset) L.polyline(points, { className: "route", interactive: false }).addTo(map);
  places.forEach(({ text, tone }, index) => {
    L.marker(points[index], { icon: markerIcon(text, tone), interactive: false, keyboard: false }).addTo(map);
  });
}
