// The mailbox: lists the mail to every address, newest first, and shows one in a frame.

import { clock, element } from "./phone.js";

export class Mailbox {
  constructor(root) {
    Object.assign(this, { list: root.querySelector("ol"), frame: root.querySelector("iframe"), newest: -1 });
  }

  draw(mails) {
    for (const { number, to, subject, time } of mails.filter((mail) => mail.number > this.newest)) {
      const details = element("small", {}, `To ${to}`, clock(time, "short"));
      const button = element("button", { className: "unread", title: subject }, element("span", {}, subject), details);
      button.dataset.to = to;
      button.addEventListener("click", () => this.open(number, button));
      this.list.prepend(element("li", {}, button));
      this.list.scrollTop = 0;
      this.newest = number;
    }
    // Staff's alerts may be newer, but the volunteer's mail is the place to begin.
    if (!this.opened) this.list.querySelector(`[data-to="${this.list.dataset.volunteer}"]`)?.click();
  }

  open(number, button) {
    if (this.opened) this.opened.ariaCurrent = null;
    this.opened = Object.assign(button, { className: "", ariaCurrent: "true" });
    this.frame.src = `mail/${number}`;
  }
}
