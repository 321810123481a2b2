// Keeps the flag form in this tab's storage, so that it outlives a change of language or a look at another page.
import { addPreview, listPreviews, listUnsent, reportLost } from "./photo-picker.js";

const NAME = "flag-draft";
const NOT_KEPT = ["csrfmiddlewaretoken", "photo", "kept", "listed"];

// A browser may refuse storage, or have no room. The form then works as it does without a draft.
function orNothing(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

// Returns the values that it has put back, if any.
export function keepDraft(form) {
  const draft = orNothing(() => JSON.parse(sessionStorage.getItem(NAME)));
  const isReturning = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  // A form that the server has filled in is newer than the draft, and one that was sent is over.
  const isWanted = draft?.search === location.search && (isReturning || !("filled" in form.dataset || draft.isSent));
  let isSent = Boolean(isWanted && draft.isSent);
  let isWorthKeeping = isWanted || "filled" in form.dataset;

  function save() {
    const values = Object.fromEntries([...new FormData(form)].filter(([name]) => !NOT_KEPT.includes(name)));
    const now = { search: location.search, isSent, values, photos: listPreviews(), unsent: listUnsent() };
    if (isWorthKeeping) orNothing(() => sessionStorage.setItem(NAME, JSON.stringify(now)));
  }

  if (isWanted) {
    for (const [name, value] of Object.entries(draft.values)) if (form.elements[name]) fill(form, name, value);
    form.querySelector(".previews").replaceChildren();
    draft.photos.forEach(addPreview);
    if (!isSent) reportLost(draft.unsent);
    document.getElementById("restored").hidden = isSent;
  }
  for (const type of ["input", "change", "submit"]) {
    form.addEventListener(type, () => {
      [isSent, isWorthKeeping] = [type === "submit", true];
      save();
    });
  }
  // What is on the page goes along to another language, even if it has been sent once.
  for (const link of document.querySelectorAll('a[href^="/language/"]')) link.addEventListener("click", () => (isSent = false));
  addEventListener("pagehide", save);
  document.querySelector("#restored a").addEventListener("click", () => {
    isWorthKeeping = false;
    orNothing(() => sessionStorage.removeItem(NAME));
  });
  // Or Back would ask to send a refused form again.
  history.replaceState(null, "", location.href);
  return isWanted ? draft.values : null;
}

function fill(form, name, value) {
  for (const field of form.querySelectorAll(`[name="${name}"]`)) {
    if (field.type === "radio") field.checked = field.value === value;
    else field.value = value;
  }
}
