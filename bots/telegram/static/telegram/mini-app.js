// A volunteer's pages as a Mini App: signing in, and fitting into Telegram's window.
import { hear, isAndroidApp, isInsideTelegram, tell } from "./bridge.js";
import { useViewfinder } from "./viewfinder.js";

const FIRST_PAGE = "/me/";
const person = document.getElementById("me")?.dataset.person;

async function signIn(initData) {
  tell("web_app_ready");
  tell("web_app_expand");
  history.replaceState(null, "", location.pathname);
  const response = await fetch("/me/telegram/", { method: "POST", headers: { "X-Telegram-Init-Data": initData } });
  const answer = await response.json();
  if (response.ok && String(answer.person) === person) return;
  if (person || (response.ok && (await fetch("/me/state/")).ok)) return location.reload();
  const trouble = document.getElementById("trouble");
  trouble.textContent = answer.error ?? trouble.dataset.noCookies;
  trouble.hidden = false;
}

function setUpBackButton() {
  const show = (isVisible) => tell("web_app_setup_back_button", { is_visible: isVisible });
  hear("back_button_pressed", () => {
    const viewfinder = document.querySelector("dialog[open]");
    if (viewfinder) viewfinder.close();
    // Not history.back(): that may lead to a form already sent, and a frame shares its history with Telegram.
    else location.assign(FIRST_PAGE);
  });
  show(location.pathname !== FIRST_PAGE);
  // The next page may be an error, which would not answer the button. On Android it is the phone's Back too.
  addEventListener("pagehide", () => show(false));
}

if (isInsideTelegram) {
  // Or dragging a map downwards would close the app. Dragging Telegram's own header still does.
  tell("web_app_setup_swipe_behavior", { allow_vertical_swipe: false });
  setUpBackButton();
  // No other page has a way back, or may be framed.
  for (const link of document.querySelectorAll('a[href]:not([href^="/me/"], [href^="#"], [href^="?"])')) link.target = "_blank";
}
if (isAndroidApp && navigator.mediaDevices) document.querySelectorAll("input[capture]").forEach(useViewfinder);

const initData = new URLSearchParams(location.hash.slice(1)).get("tgWebAppData");
if (initData) signIn(initData);
