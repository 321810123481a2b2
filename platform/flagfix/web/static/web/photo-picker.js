// Sends each photo as it is chosen, which gives a preview of any format and the place where it was taken.
const picker = document.getElementById("photo-picker");
const input = picker.querySelector("[type=file]");
const [error, news] = [picker.querySelector("[role=alert]"), picker.querySelector("[role=status]")];
const send = input.form.querySelector("button:not([type])");

async function upload(file) {
  const body = new FormData();
  for (const token of input.form.querySelectorAll("[name$=token]")) body.append(token.name, token.value);
  body.append("photo", file);
  const response = await fetch(picker.dataset.url, { method: "POST", body });
  if (!response.ok) throw new Error(`The upload was answered with ${response.status}`);
  const { photos, errors, position } = await response.json();
  for (const { key, src } of photos) {
    const preview = picker.querySelector("template").content.cloneNode(true);
    preview.querySelector("img").src = src;
    preview.querySelector("input").value = key;
    picker.querySelector(".previews").append(preview);
  }
  error.append(errors.map((words) => `${words} `).join(""));
  if (position) input.form.dispatchEvent(new CustomEvent("photo-place", { detail: position }));
  return photos.length;
}

input.addEventListener("change", async () => {
  const unsent = new DataTransfer();
  let added = 0;
  error.textContent = "";
  news.textContent = picker.dataset.busy;
  send.disabled = true;
  for (const file of [...input.files]) added += await upload(file).catch(() => unsent.items.add(file) && 0);
  input.files = unsent.files;
  news.textContent = unsent.files.length ? picker.dataset.offline : added ? picker.dataset.added : "";
  send.disabled = false;
});
