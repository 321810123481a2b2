// The flag form works without this. It adds the map, and shows early what the server would ask later.
import { keepDraft } from "./flag-draft.js";
import { latestOnly, locate, makeMap, markerIcon, numbers, placeText } from "./maps.js";

const STREET_ZOOM = 17;
const TYPING_PAUSE_MS = 400;
const form = document.getElementById("flag");
// `seen` tells the server where the pin is shown, and `placed_by` which photo put it there.
const { place, seen, placed_by: placedBy } = form.elements;
const news = document.getElementById("place-news");
const nearby = document.getElementById("nearby");
const map = makeMap(document.getElementById("map"), { scrollWheelZoom: false });
const pin = L.marker([0, 0], { icon: markerIcon("🚩", "new", 40), draggable: true, keyboard: false });
const fetchNearby = latestOnly();
const chosen = (name) => form.querySelector(`[name=${name}]:checked`);
let typing;
let lookedUp;

function showPin(at, { words = "", centre = true } = {}) {
  if (at) pin.setLatLng(at).addTo(map);
  else pin.remove();
  if (at && centre) map.setView(at, Math.max(map.getZoom(), STREET_ZOOM), { animate: false });
  seen.value = at ? placeText(pin.getLatLng().wrap()) : "";
  news.textContent = words || (at ? news.dataset.placed : news.dataset.unplaced);
}

function putPin(at, { photo = "", ...options } = {}) {
  showPin(at, options);
  [place.value, placedBy.value] = [seen.value, photo];
  clearError(place);
  form.dispatchEvent(new Event("change"));
  lookNearby();
}

// A pin that came from a photo goes with it, to where the next photo was taken.
function followPhotos() {
  const included = [...form.querySelectorAll("[name=kept]:checked")];
  const isOrphaned = placedBy.value && !included.some(({ value }) => value === placedBy.value);
  const next = included.find(({ dataset }) => dataset.position);
  if (next && (isOrphaned || !place.value.trim())) putPin(numbers(next.dataset.position), { photo: next.value, words: news.dataset.fromPhoto });
  else if (isOrphaned) putPin(null);
}

function clearError(field) {
  field.removeAttribute("aria-invalid");
  document.getElementById(`id_${field.name}_error`)?.replaceChildren();
}

function showQuestions() {
  const category = chosen("category");
  for (const questions of form.querySelectorAll("[data-category]")) questions.hidden = questions.dataset.category !== category?.value;
  document.getElementById("danger").hidden = category?.dataset.handling !== "danger";
}

// The server reads what was typed, so that the pin is exactly where the flag would be.
async function lookNearby({ same = chosen("same")?.value ?? "", asked = form.elements.asked?.value ?? "" } = {}) {
  const typed = place.value;
  const query = new URLSearchParams({ place: typed, category: chosen("category")?.value ?? "", same, asked });
  try {
    nearby.innerHTML = await fetchNearby(`/flag/nearby/?${query}`);
  } catch {
    return; // Sending the form makes the same checks.
  }
  lookedUp = typed;
  const { at, words } = nearby.querySelector("[data-at]").dataset;
  if (typed !== place.value || (at && at === seen.value.replace(" ", ""))) return;
  showPin(numbers(at), { words });
  if (typed && document.activeElement === place) (at ? map.getContainer() : news).scrollIntoView({ block: "nearest" });
}

map.on("click", ({ latlng }) => putPin(latlng, { centre: map.getZoom() < STREET_ZOOM - 2 }));
map.getContainer().addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target === map.getContainer()) putPin(map.getCenter(), { centre: false });
});
pin.on("dragend", () => putPin(pin.getLatLng(), { centre: false }));
document.getElementById("locate").addEventListener("click", async () => {
  news.textContent = news.dataset.looking;
  try {
    putPin(await locate());
  } catch {
    news.textContent = news.dataset.noLocation;
  }
});
form.addEventListener("input", ({ target }) => {
  clearError(target);
  if (target !== place) return;
  placedBy.value = "";
  clearTimeout(typing);
  typing = setTimeout(lookNearby, TYPING_PAUSE_MS);
});
form.addEventListener("change", ({ target }) => {
  if (target.name === "kept") followPhotos();
  if (target.name === "category") showQuestions();
  // Leaving the field to tap an answer must not redraw the question that is being answered.
  if (target === place ? place.value === lookedUp : target.name !== "category") return;
  clearTimeout(typing);
  lookNearby();
});

const restored = keepDraft(form);
if (seen.value) showPin(numbers(seen.value), { words: placedBy.value ? news.dataset.fromPhoto : "" });
showQuestions();
// Only a question that was open before: the flag that this form has sent would count as its own duplicate.
if (restored?.asked) lookNearby(restored);
// After "back" with no draft, a browser refills the fields only once the page has loaded.
addEventListener("pageshow", () => {
  showQuestions();
  if (place.value && !seen.value) lookNearby();
});
