// Best prices for every bond, and the depth of the chosen one (FR 5.11).
import { clone, field, flash, insertByMaturity, millions, put, say } from "./dom.js";

const SIDES = [["bid", "bids", "sell"], ["ask", "asks", "buy"]];

export class Prices {
  books = new Map();
  chosen = null;
  #rows = new Map();
  #body = document.getElementById("best");
  #depth = document.getElementById("depth");

  // onChoose(book) follows a change of bond, and onTake(book, side, price) a click on a price.
  constructor(onChoose, onTake) {
    Object.assign(this, { onChoose, onTake });
    for (const row of this.#depth.querySelectorAll("tbody tr")) this.#listen(row, () => this.chosen);
  }

  update(book) {
    if (!book.trading && !book.suspended) return this.#remove(book.isin);
    this.books.set(book.isin, book);
    const row = this.#rows.get(book.isin) ?? this.#add(book);
    put(row, "name", book.name);
    field(row, "name").dataset.tag = book.grey_market ? say("grey") : "";
    field(row, "bid-size").dataset.note = book.suspended ? say("suspended") : "";
    row.classList.toggle("t-suspended", book.suspended);
    this.#drawLevel(row, book, 0);
    const shown = row.dataset.volume;
    row.dataset.volume = book.volume;
    put(row, "last", book.last?.price);
    if (shown && shown !== row.dataset.volume) flash(field(row, "last"));
    for (const name of ["high", "low", "average"]) put(row, name, book[name]);
    put(row, "volume", millions(book.volume));
    if (book.isin === this.chosen) this.#drawDepth(book);
  }

  choose(isin) {
    if (!this.books.has(isin) || isin === this.chosen) return;
    this.#rows.get(this.chosen)?.classList.remove("t-selected");
    this.chosen = isin;
    this.#rows.get(isin).classList.add("t-selected");
    this.#drawDepth(this.books.get(isin));
    this.onChoose(this.books.get(isin));
  }

  chooseFirst() {
    if (!this.books.has(this.chosen)) this.choose(this.#body.firstElementChild?.dataset.isin);
  }

  move(step) {
    const next = this.#rows.get(this.chosen)?.[step > 0 ? "nextElementSibling" : "previousElementSibling"];
    this.choose(next?.dataset.isin);
    next?.scrollIntoView({ block: "nearest" });
  }

  #add(book) {
    const row = clone("best-row");
    row.addEventListener("click", () => this.choose(book.isin), { capture: true });
    this.#listen(row, () => book.isin);
    insertByMaturity(this.#body, row, book);
    this.#rows.set(book.isin, row);
    return row;
  }

  #remove(isin) {
    this.#rows.get(isin)?.remove();
    this.#rows.delete(isin);
    this.books.delete(isin);
  }

  #listen(row, isin) {
    for (const [name, , side] of SIDES) {
      const button = field(row, name);
      button.addEventListener("click", () => this.onTake(this.books.get(isin()), side, button.textContent));
    }
  }

  #drawLevel(row, book, index) {
    for (const [name, levels] of SIDES) {
      const level = book[levels][index], button = field(row, name), before = button.textContent;
      if (put(row, name, level?.price) && before && row.dataset.isin) flash(button);
      put(row, `${name}-size`, millions(level?.size));
      button.disabled = !level;
      button.classList.toggle("t-mine", Boolean(level) && level.price === book.own[name]?.price);
    }
  }

  #drawDepth(book) {
    put(this.#depth, "name", book.suspended ? `${book.name} · ${say("suspended")}` : book.name);
    const terms = { isin: book.isin, quoted: say(book.quoted_in).toLowerCase(), minimum: millions(book.min_size) };
    put(this.#depth, "terms", say("terms", { ...terms, tick: book.tick }));
    const largest = Math.max(1, ...[...book.bids, ...book.asks].map((level) => level.size));
    this.#depth.querySelectorAll("tbody tr").forEach((row, index) => {
      this.#drawLevel(row, book, index);
      for (const [name, levels] of SIDES) {
        field(row, `${name}-size`).style.setProperty("--share", `${((book[levels][index]?.size ?? 0) / largest) * 100}%`);
      }
    });
    const tape = book.trades.map((trade) => `${businessClock.format(trade.at)} ${millions(trade.size)}m @ ${trade.price}`);
    put(this.#depth, "tape", tape.join(" · ") || "—");
    field(this.#depth, "tape").title = tape.join("\n");
  }
}
