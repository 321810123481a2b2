// Events to and from the Telegram client that shows the page. Telegram's own script does the same, but it
// would come from another host.
const framers = document.getElementById("mini-app").dataset.framedBy.split(" ");
const isFramed = parent !== window;
const events = new EventTarget();

export const isInsideTelegram = isFramed || Boolean(window.TelegramWebviewProxy || window.external?.notify);
export const isAndroidApp = Boolean(window.TelegramWebviewProxy) && navigator.userAgent.includes("Android");

export function tell(eventType, eventData = "") {
  const message = JSON.stringify({ eventType, eventData });
  if (window.TelegramWebviewProxy) TelegramWebviewProxy.postEvent(eventType, JSON.stringify(eventData));
  else if (window.external?.notify) external.notify(message);
  else if (isFramed) for (const origin of possibleParents()) parent.postMessage(message, origin);
}

export const hear = (eventType, listener) => events.addEventListener(eventType, listener);

// Not every browser says who the parent is. It drops a message that is addressed to anybody else.
function possibleParents() {
  const named = location.ancestorOrigins?.[0];
  return framers.includes(named) ? [named] : framers;
}

const receiveEvent = (eventType) => void events.dispatchEvent(new Event(eventType));

function eventTypeIn(message) {
  try {
    return JSON.parse(message).eventType;
  } catch {
    return null;
  }
}

if (isInsideTelegram) {
  // The apps call one of these, and the web clients post a message.
  window.Telegram = { WebView: { receiveEvent } };
  window.TelegramGameProxy = { receiveEvent };
  window.TelegramGameProxy_receiveEvent = receiveEvent;
  addEventListener("message", ({ source, origin, data }) => {
    const eventType = source === parent && framers.includes(origin) && eventTypeIn(data);
    if (eventType) receiveEvent(eventType);
  });
}
