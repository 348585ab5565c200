// The firm's one quote in the chosen bond (FR 5.5, EBM 4.4).
import { drawOwn } from "./cells.js";
import { element, say } from "./dom.js";
import { millions, readOptionalSize, readPrice, readSize, stepPrice, stepSize, typed, Unreadable, within } from "./figures.js";
import { Ticket } from "./ticket.js";

const SIDES = ["bid", "ask"];

export class QuoteTicket extends Ticket {
  #filledFrom = "";
  #edited = false;

  constructor(...parts) {
    super(...parts);
    this.form.addEventListener("input", () => (this.#edited = true));
    this.fields.withdraw.addEventListener("click", () => {
      this.sender.send({ type: "cancel", isin: this.book.isin });
      this.leave();
    });
  }

  get #sides() {
    return this.rights.one_side ? [this.fields.side.value] : SIDES;
  }

  get #own() {
    return JSON.stringify(SIDES.map((side) => this.book.own[side]));
  }

  open({ toWithdraw } = {}) {
    const first = this.fields[this.#sides[0]];
    if (toWithdraw) return this.fields.withdraw.focus();
    first.focus();
    first.select();
  }

  // The fields follow the quote in the book, except while the dealer is at work on them.
  follow(book) {
    super.follow(book);
    drawOwn(element("own"), book, "—");
    if (!book || this.#edited || this.hasFocus || this.#own === this.#filledFrom) return;
    this.fill();
    this.draw();
  }

  fill() {
    const { book, fields } = this;
    for (const side of SIDES) {
      fields[side].value = book.own[side]?.price ?? "";
      fields[`${side}_size`].value = millions(Math.max(book.own[side]?.size ?? 0, book.min_size));
      if (this.rights.hidden_size) fields[`${side}_hidden`].value = millions(book.own[side]?.hidden);
      if (this.rights.one_side && book.own[side]) fields.side.value = side;
    }
    [this.#filledFrom, this.#edited] = [this.#own, false];
  }

  obstacle() {
    return this.rights.one_side && this.sender.phase === "pre_opening" ? "makers_only" : null;
  }

  read() {
    const { fields, rights } = this, sides = this.#sides.filter((side) => typed(fields[side]));
    if (!sides.length) throw new Unreadable(say(rights.one_side ? `bad_${this.book.quoted_in}` : "no_side"));
    const command = { type: "quote" };
    for (const side of sides) {
      const hidden = rights.hidden_size ? readOptionalSize(fields[`${side}_hidden`]) : undefined;
      command[side] = { price: readPrice(fields[side], this.book), size: readSize(fields[`${side}_size`]), hidden };
    }
    if (rights.market_making) command.market_making = fields.market_making.checked && sides.length === 2;
    return command;
  }

  hint({ bid, ask }) {
    const crosses = (bid && within(this.book, "buy", bid.price)) || (ask && within(this.book, "sell", ask.price));
    return crosses ? ["wait", say("would_trade")] : ["plain", say(this.rights.one_side ? "replaces_one" : "replaces")];
  }

  step(input, steps) {
    const { book } = this, [side, part] = input.name.split("_");
    if (part) stepSize(input, part === "size" ? book.min_size : 0, this.rights.quote_increment, steps);
    else stepPrice(input, book, steps, book[`${side}s`][0]?.price ?? book.reference_price);
  }

  // The figures stay, so that a refused quote can be corrected.
  sent() {
    if (this.book) [this.#filledFrom, this.#edited] = [this.#own, false];
  }

  draw() {
    for (const label of this.form.querySelectorAll("[data-of]")) label.hidden = !this.#sides.includes(label.dataset.of);
    this.fields.withdraw.disabled = Boolean(this.sender.obstacle) || !SIDES.some((side) => this.book?.own[side]);
    return super.draw();
  }
}
