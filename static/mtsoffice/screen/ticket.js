// Sends orders and quotes, lists the firm's own quotes, and tells what came of each command.
import { clone, field, insertByMaturity, millions, put, say } from "./dom.js";

const PATIENCE_MS = 6000;
const decimal = (input) => input.value.trim().replace(",", ".");

function terms(priceInput, sizeInput) {
  const price = decimal(priceInput), size = decimal(sizeInput).replace(/m$/i, "");
  if (!/^-?\d+(\.\d+)?$/.test(price)) throw new RangeError(say("bad_price"));
  if (!/^\d{1,6}(\.\d{1,6})?$/.test(size) || !Number(size)) throw new RangeError(say("bad_size"));
  return { price, size: Math.round(Number(size) * 1e6) };
}

export class Ticket {
  #book = null;
  #live = false;
  #phase = null;
  #sent = new Map();
  #ownRows = new Map();
  #order = document.getElementById("order").elements;
  #quote = document.getElementById("quote").elements;

  constructor(send, prices) {
    Object.assign(this, { send, prices });
    for (const tab of document.querySelectorAll("[data-tab]")) tab.addEventListener("click", () => this.show(tab.dataset.tab));
    this.#onSubmit("order", () => this.#readOrder());
    this.#onSubmit("quote", () => this.#readQuote());
    document.getElementById("order").addEventListener("input", () => this.#drawButtons());
  }

  show(name) {
    for (const tab of document.querySelectorAll("[data-tab]")) {
      tab.setAttribute("aria-pressed", tab.dataset.tab === name);
      document.getElementById(tab.dataset.tab).hidden = tab.dataset.tab !== name;
    }
    (name === "order" ? this.#order.price : this.#quote.bid).select();
  }

  // A price typed for one bond must never be sent for another.
  choose(book) {
    this.#book = book;
    this.#order.price.value = "";
    this.#order.size.value = millions(book.min_order_size);
    for (const side of ["bid", "ask"]) {
      this.#quote[side].value = book.own[side]?.price ?? "";
      this.#quote[`${side}_size`].value = millions(Math.max(book.own[side]?.size ?? 0, book.min_size));
    }
    this.#drawButtons();
  }

  take(side, price) {
    this.#order.side.value = side;
    this.#order.price.value = price;
    this.#drawButtons();
    this.show("order");
  }

  setLive(live) {
    this.#live = live;
    this.#drawButtons();
  }

  setPhase(phase) {
    this.#phase = phase;
    this.#drawButtons();
  }

  update(book) {
    let row = this.#ownRows.get(book.isin);
    if (!book.own.bid && !book.own.ask) {
      row?.remove();
      this.#ownRows.delete(book.isin);
      return;
    }
    if (!row) {
      this.#ownRows.set(book.isin, (row = clone("own-row")));
      field(row, "withdraw").addEventListener("click", () => this.#submit({ type: "cancel", isin: book.isin }));
      field(row, "name").addEventListener("click", () => (this.prices.choose(book.isin), this.show("quote")));
      insertByMaturity(document.getElementById("own"), row, book);
    }
    put(row, "name", book.name);
    field(row, "name").title = book.name;
    for (const side of ["bid", "ask"]) {
      put(row, side, book.own[side] ? `${millions(book.own[side].size)} @ ${book.own[side].price}` : "—");
    }
  }

  hear(event) {
    const command = this.#sent.get(event.id);
    const values = { ...event, bond: this.#name(event.isin ?? command?.isin), size: millions(event.size) };
    if (event.type === "accepted" || event.type === "rejected") {
      clearTimeout(command?.timer);
      this.#sent.delete(event.id);
      this.#drawButtons();
    }
    if (event.type === "trade") this.#log("good", say(`traded_${event.side}`, values));
    else if (event.type === "trade_cancelled") this.#log("wait", say("cancelled", values));
    else if (event.type === "withdrawn") this.#log("wait", say("withdrawn", values));
    else if (event.type === "expired" && event.id.startsWith("screen-")) this.#log("wait", say("expired", values));
    // The firm's programs get their own answers, which would flood this list.
    else if (!command) return;
    else if (event.type === "rejected") {
      this.#log("bad", say("rejected", values) + (event.article ? ` (${event.article})` : ""));
    } else if (command.type !== "order") this.#log("plain", say(command.type === "quote" ? "quoted" : "withdrawn", values));
  }

  #name(isin) {
    return this.prices.books.get(isin)?.name ?? isin;
  }

  #readOrder() {
    const { side, price, size, tif } = this.#order;
    return { type: "order", side: side.value, tif: tif.value, ...terms(price, size) };
  }

  #readQuote() {
    const sides = ["bid", "ask"].filter((side) => decimal(this.#quote[side]));
    if (!sides.length) throw new RangeError(say("no_side"));
    const priced = sides.map((side) => [side, terms(this.#quote[side], this.#quote[`${side}_size`])]);
    return { type: "quote", ...Object.fromEntries(priced) };
  }

  #onSubmit(id, read) {
    document.getElementById(id).addEventListener("submit", (event) => {
      event.preventDefault();
      try {
        this.#submit({ isin: this.#book.isin, ...read() });
        // A second click or Enter must not trade again.
        if (id === "order") this.#order.price.value = "";
        // Back to the keys, so that the next B or S is a shortcut and not a digit of the price.
        document.activeElement.blur();
        this.#drawButtons();
      } catch (problem) {
        if (!(problem instanceof RangeError)) throw problem;
        this.#log("bad", problem.message);
      }
    });
  }

  #submit(command) {
    if (!this.#live) return this.#log("bad", say("offline"));
    const id = `screen-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
    const timer = setTimeout(() => this.#log("bad", say("unanswered", { bond: this.#name(command.isin) })), PATIENCE_MS);
    this.#sent.set(id, { ...command, timer });
    this.send({ id, ...command });
  }

  #drawButtons() {
    const { side, price, size, send } = this.#order;
    send.dataset.side = side.value;
    send.textContent = say("send", { side: say(side.value), size: decimal(size).replace(/m$/i, "") || "…", price: decimal(price) || "…" });
    this.#quote.send.disabled = !this.#live || !this.#book || this.#phase === "closed";
    send.disabled = this.#quote.send.disabled || this.#phase === "pre_opening" || !this.#orderIsReadable();
  }

  #orderIsReadable() {
    try {
      return Boolean(this.#readOrder());
    } catch {
      return false;
    }
  }

  #log(tone, text) {
    const list = document.getElementById("activity"), item = document.createElement("li"), time = document.createElement("time");
    time.textContent = businessClock.format(businessClock.now(), { second: "2-digit" });
    item.className = `m-${tone}`;
    item.append(time, text);
    list.prepend(item);
    list.children[50]?.remove();
  }
}
