// Keeps the map, the list and the address bar in step with the filters.
import { corners, DEEPEST_ZOOM, latestOnly, locate, makeMap, markerIcon } from "./maps.js";

const form = document.getElementById("filters");
const results = document.getElementById("results");
const trouble = document.getElementById("map-trouble");
const map = makeMap(document.getElementById("map"));
const [fetchMarkers, fetchList, fetchCard] = [latestOnly(), latestOnly(), latestOnly()];
const shown = new Map();
let movedByVisitor = true;

const query = (extra) =>
  new URLSearchParams(Object.entries({ ...Object.fromEntries(new FormData(form)), ...extra }).filter(([, value]) => value !== ""));
const boxText = (box) => box.map((degrees) => degrees.toFixed(6)).join(",");

function visibleBox() {
  const bounds = map.getBounds();
  const [southWest, northEast] = [bounds.getSouthWest().wrap(), bounds.getNorthEast().wrap()];
  const [west, east] = bounds.getEast() - bounds.getWest() >= 360 ? [-180, 180] : [southWest.lng, northEast.lng];
  return boxText([Math.max(southWest.lat, -90), west, Math.min(northEast.lat, 90), east]);
}

function complain(error, words = trouble.dataset.offline) {
  if (error.name === "AbortError") return;
  trouble.textContent = words;
  trouble.hidden = false;
}

async function loadMarkers() {
  const { markers } = JSON.parse(await fetchMarkers(`/problems/markers/?${query({ box: visibleBox(), zoom: Math.round(map.getZoom()) })}`));
  // A marker that has not changed stays, and keeps its focus and its popup.
  const wanted = new Map(markers.map((found) => [JSON.stringify([found, nearestCopy(found.lon)]), found]));
  for (const [key, marker] of shown) {
    if (wanted.has(key)) continue;
    if (marker.getElement() === document.activeElement) map.getContainer().focus({ preventScroll: true });
    marker.remove();
    shown.delete(key);
  }
  for (const [key, found] of wanted) if (!shown.has(key)) shown.set(key, addMarker(found));
  trouble.hidden = true;
}

// The map repeats east and west, which matters beside the antimeridian.
const nearestCopy = (lon) => lon + 360 * Math.round((map.getCenter().lng - lon) / 360);

function addMarker(found) {
  const size = 32 + 4 * String(found.count).length;
  const icon = markerIcon(found.text, found.box ? "group" : found.tone, size);
  const marker = L.marker([found.lat, nearestCopy(found.lon)], { icon, title: found.label, autoPanOnFocus: false }).addTo(map);
  const open = () => (found.box ? openGroup(found.box) : openCard(marker, found.id)).catch(complain);
  marker.getElement().setAttribute("aria-label", found.label);
  marker.on("click", open).on("keydown", ({ originalEvent }) => {
    if (originalEvent.key !== "Enter" && originalEvent.key !== " ") return;
    originalEvent.preventDefault();
    open();
  });
  return marker;
}

async function openGroup(box) {
  if (map.getZoom() < DEEPEST_ZOOM) {
    const fitting = map.getBoundsZoom(corners(box), false, L.point(80, 80));
    map.setView(L.latLngBounds(corners(box)).getCenter(), Math.max(fitting, map.getZoom() + 1));
    return;
  }
  // No zoom parts problems that share a spot, so the list shows them.
  const margin = 1e-6;
  form.elements.box.value = boxText(box.map((degrees, side) => degrees + (side < 2 ? -margin : margin)));
  await loadList();
  results.focus();
}

async function openCard(marker, id) {
  const list = document.createElement("template");
  list.innerHTML = await fetchCard(`/problems/list/?q=%23${id}`);
  const card = list.content.querySelector(".card");
  const popup = L.popup({ offset: [0, -12], minWidth: 250, maxWidth: 250, closeButton: false });
  popup.setLatLng(marker.getLatLng()).setContent(card).openOn(map);
  card.focus({ preventScroll: true });
  card.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    popup.close();
    marker.getElement()?.focus();
  });
}

// At once, so that a link which is followed before the list comes still leads back to these filters.
const rememberFilters = () => history.replaceState(null, "", `/?${query()}`);

async function loadList() {
  rememberFilters();
  results.innerHTML = await fetchList(`/problems/list/?${query()}`);
  document.getElementById("announcer").textContent = document.getElementById("count").textContent;
}

const refresh = () => Promise.all([loadMarkers(), loadList()]).catch(complain);

// A phone resizes the page as its address bar slides, which must not reset the list being read.
map.on("resize autopanstart", () => (movedByVisitor = false));
map.on("dragstart zoomstart keydown", () => (movedByVisitor = true));
map.on("moveend", () => {
  if (!movedByVisitor) return void loadMarkers().catch(complain);
  form.elements.box.value = visibleBox();
  refresh();
});
form.addEventListener("change", ({ target }) => (target.matches("select") ? refresh() : rememberFilters()));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  refresh();
});
document.getElementById("near-me").addEventListener("click", async () => {
  try {
    const here = await locate();
    movedByVisitor = true;
    map.setView(here, 16);
  } catch (error) {
    complain(error, trouble.dataset.noLocation);
  }
});
loadMarkers().catch(complain);
