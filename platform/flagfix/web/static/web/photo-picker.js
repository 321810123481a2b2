// Sends each photo as it is chosen, which gives a preview of any format and the place where it was taken.
// Until a photo has arrived it stays in the file input, so Send works at any moment and takes it along.
const GIVE_UP_AFTER_MS = 60000;
const picker = document.getElementById("photo-picker");
const [input, camera] = [picker.querySelector("#id_photo"), picker.querySelector("[capture]")];
const previews = picker.querySelector(".previews");
const [error, news] = [picker.querySelector("[role=alert]"), picker.querySelector("[role=status]")];
// Each is { file, row, controller, isWaiting }.
const unsent = new Set();
let queue = Promise.resolve();
let lastNews = "";

const newRow = (name) => picker.querySelector(`template[data-row=${name}]`).content.firstElementChild.cloneNode(true);

export function addPreview({ key, src, position, checked = true }) {
  const row = newRow("preview");
  row.querySelector("img").src = src;
  for (const each of row.querySelectorAll("input")) each.value = key;
  const box = row.querySelector("[name=kept]");
  box.checked = checked;
  if (position) box.dataset.position = position;
  previews.append(row);
  return box;
}

export const listPreviews = () =>
  [...previews.querySelectorAll("[name=kept]")].map(({ value, checked, dataset, parentNode }) => (
    { key: value, src: parentNode.querySelector("img").src, position: dataset.position, checked }
  ));

// A file that has not arrived cannot be taken along to another page.
export const listUnsent = () => [...unsent].map(({ file }) => file.name);
export const reportLost = (names) => (error.textContent = names.length ? `${names.join(", ")}: ${picker.dataset.lost}` : "");

function showUnsent() {
  const files = new DataTransfer();
  for (const { file } of unsent) files.items.add(file);
  input.files = files.files;
  const isBusy = [...unsent].some(({ isWaiting }) => isWaiting);
  news.textContent = isBusy ? picker.dataset.busy : unsent.size ? picker.dataset.offline : lastNews;
}

function drop(photo) {
  unsent.delete(photo);
  photo.row.remove();
}

async function upload(photo) {
  const body = new FormData();
  for (const token of input.form.querySelectorAll("[name$=token]")) body.append(token.name, token.value);
  body.append("photo", photo.file);
  const timer = setTimeout(() => photo.controller.abort(), GIVE_UP_AFTER_MS);
  const answer = await fetch(picker.dataset.url, { method: "POST", body, signal: photo.controller.signal })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  clearTimeout(timer);
  photo.isWaiting = false;
  if (answer) {
    drop(photo);
    error.append(answer.errors.map((words) => `${words} `).join(""));
    for (const preview of answer.photos) {
      lastNews = picker.dataset.added;
      addPreview({ ...preview, position: answer.position }).dispatchEvent(new Event("change", { bubbles: true }));
    }
  }
  showUnsent();
}

function add(file) {
  const photo = { file, row: newRow("unsent"), controller: new AbortController(), isWaiting: true };
  photo.row.querySelector("bdi").textContent = file.name;
  photo.row.querySelector("button").addEventListener("click", () => {
    photo.controller.abort();
    drop(photo);
    showUnsent();
    input.focus();
  });
  previews.append(photo.row);
  unsent.add(photo);
  queue = queue.then(() => upload(photo));
}

function addNew(files) {
  error.textContent = lastNews = "";
  const known = new Set([...unsent].map(({ file }) => file));
  [...files].filter((file) => !known.has(file)).forEach(add);
  showUnsent();
}

input.addEventListener("change", () => addNew(input.files));
camera.addEventListener("change", () => {
  addNew(camera.files);
  camera.value = ""; // The other input holds it, and the camera is free for the next.
});
input.form.addEventListener("submit", () => unsent.forEach(({ controller }) => controller.abort()));
