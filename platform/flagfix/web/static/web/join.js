// The form works without this. It adds a map on which to choose a place.
import { locate, makeMap, markerIcon, placeText } from "./maps.js";

const NEIGHBOURHOOD_ZOOM = 14;
document.querySelectorAll(".map.aim").forEach(addMap);

function addMap(element) {
  // A trip's page has two, whose ids differ in their ends.
  const { end = "", mark = "🏠" } = element.dataset;
  const place = document.getElementById(`id_place${end}`);
  const news = document.getElementById(`place-news${end}`);
  const map = makeMap(element, { scrollWheelZoom: false });
  const pin = L.marker([0, 0], { icon: markerIcon(mark, "new", 40), draggable: true, keyboard: false });

  function showPin(at, centre) {
    pin.setLatLng(at).addTo(map);
    if (centre) map.setView(at, Math.max(map.getZoom(), NEIGHBOURHOOD_ZOOM), { animate: false });
    news.textContent = news.dataset.placed;
  }

  function putPin(at, centre) {
    showPin(at, centre);
    place.value = placeText(pin.getLatLng().wrap());
  }

  // Only plain coordinates: the server reads the other forms.
  function followTyping() {
    const [, lat, lon] = place.value.match(/^\s*(-?\d{1,2}\.\d+)\s*,\s*(-?\d{1,3}\.\d+)\s*$/) ?? [];
    if (lat) showPin([+lat, +lon], true);
    else pin.remove();
  }

  map.on("click", ({ latlng }) => putPin(latlng, map.getZoom() < NEIGHBOURHOOD_ZOOM - 2));
  element.addEventListener("keydown", ({ key, target }) => key === "Enter" && target === element && putPin(map.getCenter(), false));
  pin.on("dragend", () => putPin(pin.getLatLng(), false));
  place.addEventListener("input", followTyping);
  document.getElementById(`locate${end}`).addEventListener("click", async () => {
    news.textContent = news.dataset.looking;
    try {
      putPin(await locate(), true);
    } catch {
      news.textContent = news.dataset.noLocation;
    }
  });
  followTyping();
}
