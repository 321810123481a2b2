// One phone: draws its chat and passes on what its owner does.

export function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

export function clock(seconds, timeStyle) {
  return element("time", {}, new Date(seconds * 1000).toLocaleTimeString([], { timeStyle, hourCycle: "h23" }));
}

export class Phone {
  constructor(root, map, post, open) {
    Object.assign(this, { root, map, post, open, chat: root.querySelector(".chat"), drawn: new Map() });
    root.querySelector("form").addEventListener("submit", async (event) => {
      event.preventDefault();
      const field = event.target.elements.text;
      const text = field.value;
      field.value = "";
      if (!(await this.act("say", { text }))) field.value ||= text;
    });
    // The chat shrinks under a keyboard, and has no size while its tab is hidden.
    new ResizeObserver(() => (this.chat.scrollTop = this.chat.scrollHeight)).observe(this.chat);
    for (const button of root.querySelectorAll("[data-open]")) {
      button.addEventListener("click", () => open(button.dataset.open, this));
    }
  }

  act(action, details) {
    return this.post(`phones/${this.root.id}/${action}`, details);
  }

  draw({ messages, keyboard, toasts, toast }) {
    const atEnd = this.chat.scrollHeight - this.chat.scrollTop - this.chat.clientHeight < 40;
    const grew = messages.some(({ id }) => !this.drawn.has(id));
    for (const [id, { node }] of this.drawn) {
      if (messages.some((message) => message.id === id)) continue;
      node.remove();
      this.drawn.delete(id);
    }
    for (const message of messages) this.drawMessage(message);
    this.drawKeyboard(keyboard);
    if (toasts > this.toasts && toast) this.showToast(toast);
    this.toasts = toasts;
    if (grew || atEnd) this.chat.scrollTop = this.chat.scrollHeight;
  }

  drawMessage(message) {
    const old = this.drawn.get(message.id);
    if (old?.edits === message.edits) return;
    const rows = message.rows.map((row) => this.row(row, (button) => this.inlineButton(message, button)));
    const node = element("div", { className: message.mine ? "message mine" : "message" }, this.bubble(message), ...rows);
    node.dataset.id = message.id;
    if (old) old.node.replaceWith(node);
    else this.chat.append(node);
    this.drawn.set(message.id, { node, edits: message.edits });
  }

  bubble({ photo, file, location, html, time }) {
    const bubble = element("div", { className: "bubble" });
    if (photo) bubble.append(element("img", { src: photo, alt: "Photo" }));
    if (file) bubble.append(element("div", { className: "words" }, element("a", { href: file.url, download: file.name }, `📎 ${file.name}`)));
    if (location) bubble.append(this.map.snippet(location));
    // The server rebuilds this HTML from Telegram's few tags, with all text escaped.
    if (html) bubble.append(this.addLinks(element("div", { className: "words", innerHTML: html })));
    bubble.append(clock(time, "short"));
    return bubble;
  }

  addLinks(words) {
    for (const node of [...words.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE)) {
      // A quote is a block here, so the line break after it would show as an empty line.
      const text = node.previousSibling?.nodeName === "BLOCKQUOTE" ? node.data.replace(/^\n/, "") : node.data;
      const pieces = text.split(/(?<=^|\s)(\/[a-z_]+\b|https?:\/\/\S*[\w/])/);
      node.replaceWith(...pieces.map((piece, index) => (index % 2 ? this.link(piece) : piece)));
    }
    for (const link of words.querySelectorAll("a")) Object.assign(link, { target: "_blank", rel: "noopener" });
    return words;
  }

  link(text) {
    if (!text.startsWith("/")) return element("a", { href: text }, text);
    const onclick = (event) => {
      event.preventDefault();
      this.act("say", { text });
    };
    return element("a", { className: "command", href: "#", onclick }, text);
  }

  row(buttons, make) {
    return element("div", { className: "row" }, ...buttons.map(make));
  }

  inlineButton(message, { text, callback_data: data, web_app: app }) {
    if (data === undefined) return element("a", { href: app.url, target: "_blank", rel: "noopener" }, text);
    return element("button", { onclick: () => this.act("press", { message: message.id, data }) }, text);
  }

  // The bot's only reply keyboard asks for a location.
  drawKeyboard(labels) {
    if (JSON.stringify(labels) === this.keyboard) return;
    this.keyboard = JSON.stringify(labels);
    const key = (text) => element("button", { onclick: () => this.open("place", this) }, text);
    this.root.querySelector(".keyboard").replaceChildren(...labels.map((label) => this.row([label], key)));
  }

  showToast(text) {
    const toast = Object.assign(this.root.querySelector(".toast"), { textContent: text, hidden: false });
    clearTimeout(this.toastTimer);
    this.toastTimer = setTimeout(() => (toast.hidden = true), 2500);
  }

  // The control that the guide points at.
  control({ attach, message, label }) {
    if (attach) return this.root.querySelector(`[data-open="${attach}"]`);
    const buttons = this.drawn.get(message)?.node.querySelectorAll(".row button") ?? [];
    return [...buttons].find((button) => button.textContent === label);
  }
}
