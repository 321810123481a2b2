// The sandbox page: polls the state, and wires the phones, the mailbox, the guide and the two pickers together.

import { Mailbox } from "./mailbox.js";
import { TownMap } from "./map.js";
import { clock, element, Phone } from "./phone.js";

const POLL_MS = 300;
const byId = (id) => document.getElementById(id);
const map = new TownMap(await (await fetch("town")).json());
const phones = [...document.querySelectorAll(".phone")].map((root) => new Phone(root, map, post, openPicker));
const mailbox = new Mailbox(byId("mailbox"));
const tabs = document.querySelectorAll("[data-show]");
let picking; // the phone that opened a picker
let lastState;
let offline = false;

function complain(text) {
  Object.assign(byId("trouble"), { textContent: text, hidden: !text });
}

async function post(path, body) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json" };
  try {
    const response = await fetch(path, { method: "POST", headers, body: isFile ? body : JSON.stringify(body) });
    complain(response.ok ? "" : await response.text());
    return response.ok;
  } catch {
    complain("That was not sent: the demo does not answer.");
    return false;
  }
}

function openPicker(id, phone) {
  picking = phone;
  byId("caption").value = "";
  byId(id).showModal();
}

function sendPlace([lat, lon]) {
  byId("place").close();
  picking.act("place", { lat, lon });
}

function sendPhoto(action, body) {
  byId("photo").close();
  picking.act(action, body);
}

// A narrow screen shows one phone, the mailbox or the town, at a time.
function show(id) {
  document.body.dataset.shown = id;
  for (const tab of tabs) tab.ariaPressed = tab.dataset.show === id;
}

function drawGuide(guide) {
  [...byId("stages").children].forEach((stage, index) => {
    stage.classList.toggle("done", index < guide.stage);
    stage.ariaCurrent = index === guide.stage ? "step" : null;
  });
  if (byId("hint").textContent !== guide.hint) byId("hint").textContent = guide.hint;
  for (const marked of document.querySelectorAll(".next")) marked.classList.remove("next");
  document.querySelector(`[data-scene="${guide.scene}"]`)?.classList.add("next");
  document.querySelector(`[data-show="${guide.phone}"]`)?.classList.add("next");
  byId("mailbox").classList.toggle("turn", guide.phone === "mailbox");
  for (const phone of phones) {
    const turn = phone.root.classList.toggle("turn", phone.root.id === guide.phone);
    if (turn) phone.control(guide)?.classList.add("next");
  }
}

function drawTown({ problems, feed }) {
  for (const id of ["overview", "picker"]) map.drawProblems(byId(id), problems);
  const count = ([status, points]) => element("li", { className: status }, `${points.length} ${status}`);
  byId("counts").replaceChildren(...Object.entries(problems).map(count));
  byId("feed").replaceChildren(...feed.map(([time, text]) => element("li", {}, clock(time, "medium"), text)));
}

async function refresh() {
  const response = await fetch("state").catch(() => null);
  if (offline === Boolean(response?.ok)) {
    offline = !offline;
    complain(offline ? "The demo does not answer. If you started it again, reload this page." : "");
  }
  const text = offline ? lastState : await response.text();
  if (text === lastState) return;
  lastState = text;
  const state = JSON.parse(text);
  for (const phone of phones) phone.draw(state.phones[phone.root.id]);
  mailbox.draw(state.mails);
  drawGuide(state.guide);
  drawTown(state);
}

function poll() {
  refresh().finally(() => setTimeout(poll, document.hidden ? 5 * POLL_MS : POLL_MS));
}

map.drawTown(byId("overview"));
map.drawTown(byId("picker"));
byId("picker").addEventListener("click", (event) => sendPlace(map.clicked(byId("picker"), event)));
byId("own-street").addEventListener("click", () => sendPlace(map.spotIn(map.town.street)));
byId("mail-lane").addEventListener("click", () => sendPlace(map.spotIn(map.town.lane)));
for (const button of document.querySelectorAll("[data-scene]")) {
  button.addEventListener("click", () => sendPhoto("sample", { scene: button.dataset.scene, caption: byId("caption").value }));
}
byId("choose-file").addEventListener("click", () => byId("upload").click());
byId("upload").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  if (file) sendPhoto(`upload?${new URLSearchParams({ name: file.name, caption: byId("caption").value })}`, file);
  target.value = "";
});
for (const tab of tabs) tab.addEventListener("click", () => show(tab.dataset.show));
show("citizen");
poll();
