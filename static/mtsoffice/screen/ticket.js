// What the three tickets share. Each gives `open`, `fill`, `obstacle`, `read`, `hint`, `step` and `sent`.
import { element, field, say, write } from "./dom.js";
import { Unreadable } from "./figures.js";

// A ticket left this long gives up the keyboard, so that a later Enter sends nothing.
const ARMED_MS = 20_000;

export class Ticket {
  book = null;
  #lapse;

  constructor(id, sender, rights) {
    Object.assign(this, { sender, rights, form: element(id), fields: element(id).elements });
    this.form.addEventListener("input", () => this.draw());
    this.form.addEventListener("submit", (event) => (event.preventDefault(), this.#submit()));
    this.form.addEventListener("keydown", (event) => this.#press(event));
    for (const type of ["focusin", "keydown", "pointerdown"]) this.form.addEventListener(type, () => this.#arm());
  }

  get hasFocus() {
    return this.form.contains(document.activeElement);
  }

  // A price typed for one bond must never be sent for another.
  follow(book) {
    const moved = book?.isin !== this.book?.isin || book?.quoted_in !== this.book?.quoted_in;
    this.book = book;
    if (moved) this.leave();
    if (moved && book) {
      for (const label of this.form.querySelectorAll("[data-label]")) write(label, say(`${label.dataset.label}_${book.quoted_in}`));
      this.fill();
    }
    this.draw();
  }

  // Back to the keys, so that the next B or S is a shortcut and not part of a price.
  leave() {
    if (this.hasFocus) document.activeElement.blur();
  }

  draw() {
    const obstacle = this.sender.obstacleIn(this.book) ?? this.obstacle();
    let command = null, [tone, text] = ["bad", obstacle && say(obstacle)];
    try {
      command = obstacle ? null : this.read();
      if (command) [tone, text] = this.hint(command);
    } catch (problem) {
      if (!(problem instanceof Unreadable)) throw problem;
      [tone, text] = ["plain", problem.message];
    }
    write(field(this.form, "hint"), text);
    field(this.form, "hint").dataset.tone = tone;
    this.fields.send.disabled = !command;
    return command;
  }

  #submit() {
    const command = this.draw();
    if (!command) return;
    this.sender.send({ isin: this.book.isin, ...command });
    this.leave();
    this.sent();
    this.draw();
  }

  #press(event) {
    const steps = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!this.book) return;
    if (event.key === "Escape") this.fill();
    else if (steps && event.target.type === "text") {
      event.preventDefault();
      this.step(event.target, steps);
      event.target.select();
      event.target.dispatchEvent(new Event("input", { bubbles: true }));
    } else return;
    this.draw();
  }

  #arm() {
    clearTimeout(this.#lapse);
    this.#lapse = setTimeout(() => this.leave(), ARMED_MS);
  }
}
