// The panel that turns notifications on for this device. Turning them off is a plain form.
const part = (name) => document.getElementById(`push-${name}`);
const form = part("on");
const button = form.querySelector("button");
// An iPad says that it is a Mac, but no Mac has a touch screen.
const isIos = /iPhone|iPad/.test(navigator.userAgent) || (/Mac/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
const canPush = "serviceWorker" in navigator && "PushManager" in window && "Notification" in window && top === self;

async function pushManager() {
  await navigator.serviceWorker.register("/me/worker.js");
  return (await navigator.serviceWorker.ready).pushManager;
}

async function subscribe() {
  const manager = await pushManager();
  // One that the browser still holds may have ended, or be somebody else's.
  await (await manager.getSubscription())?.unsubscribe();
  const applicationServerKey = document.getElementById("push").dataset.key;
  const { endpoint, keys } = (await manager.subscribe({ userVisibleOnly: true, applicationServerKey })).toJSON();
  for (const [name, value] of Object.entries({ endpoint, ...keys })) form.elements[name].value = value;
  form.requestSubmit();
}

button.addEventListener("click", async () => {
  button.disabled = part("blocked").hidden = part("failed").hidden = true;
  try {
    // Safari asks only straight after a tap, so nothing is awaited before this.
    if ((await Notification.requestPermission()) === "granted") return await subscribe();
    part("blocked").hidden = false;
  } catch {
    part("failed").hidden = false;
  }
  button.disabled = false;
});

if (canPush) {
  // The site may think that they are on when the browser has since dropped them.
  const isOn = !part("off").hidden && (await pushManager().then((manager) => manager.getSubscription()).catch(() => null));
  part("off").hidden = !isOn;
  form.hidden = Boolean(isOn);
} else {
  part(isIos && !navigator.standalone ? "install" : "unable").hidden = false;
}
