// Telegram for Android ignores `capture`, and opens the gallery for every file input. It does lend a page
// the camera's picture, so there the page takes the photo itself.
const BACK_CAMERA = { video: { facingMode: "environment", width: { ideal: 2048 }, height: { ideal: 1536 } } };
const template = document.getElementById("viewfinder");

export function useViewfinder(input) {
  input.addEventListener("click", (event) => {
    event.preventDefault();
    open(input);
  });
}

async function open(input) {
  const dialog = document.body.appendChild(document.importNode(template.content.firstElementChild, true));
  const [video, shutter] = [dialog.querySelector("video"), dialog.querySelector("[name=shutter]")];
  const closed = new Promise((resolve) => dialog.addEventListener("close", resolve));
  const error = input.closest(".field").querySelector("[role=alert]");
  error.textContent = "";
  video.addEventListener("playing", () => (shutter.disabled = false));
  shutter.addEventListener("click", async () => {
    shutter.disabled = true;
    handOver(await stillOf(video), input);
    dialog.close();
  });
  dialog.showModal();
  video.play().catch(() => {}); // A web view may let a video start only during a tap. It waits for the picture.
  try {
    video.srcObject = await navigator.mediaDevices.getUserMedia(BACK_CAMERA);
  } catch {
    error.textContent = template.dataset.noCamera;
    dialog.close();
  }
  await closed;
  for (const track of video.srcObject?.getTracks() ?? []) track.stop();
  dialog.remove();
}

function stillOf(video) {
  const canvas = Object.assign(document.createElement("canvas"), { width: video.videoWidth, height: video.videoHeight });
  canvas.getContext("2d").drawImage(video, 0, 0);
  return new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.9));
}

function handOver(jpeg, input) {
  const files = new DataTransfer();
  files.items.add(new File([jpeg], "photo.jpg", { type: jpeg.type }));
  input.files = files.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}
