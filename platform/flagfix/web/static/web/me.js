// A volunteer's pages: adding their position to a form, and following the chat.
import { locate, placeText } from "./maps.js";

const ASK_EVERY_MS = 4000;
const { person, stamp } = document.getElementById("me")?.dataset ?? {};
let isLeaving = false;

async function reloadIfChanged() {
  if (document.hidden || isLeaving) return;
  const now = await fetch("/me/state/").then((response) => response.text(), () => stamp);
  if (now !== stamp && !isLeaving) location.reload();
}

addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  if ("download" in form.dataset) return; // The page stays.
  const needsPlace = "needsPlace" in form.dataset && !form.elements.here;
  // A second tap would only be told that the first one had worked.
  if (needsPlace || form.ariaBusy) event.preventDefault();
  if (form.ariaBusy) return;
  isLeaving = true;
  form.ariaBusy = "true";
  if (!needsPlace) return;
  // Without a position the form still goes: they may have sent one to the bot.
  const value = await locate().then(placeText, () => "");
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "here", value }));
  form.ariaBusy = null;
  form.requestSubmit(submitter);
});
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

if (stamp) {
  setInterval(reloadIfChanged, ASK_EVERY_MS);
  document.addEventListener("visibilitychange", reloadIfChanged);
}
// A browser may refuse a worker, as in a frame. Only the offline page is lost.
if (person) navigator.serviceWorker?.register("/me/worker.js").catch(() => {});
