// A request as its client sees it: the dealers' quotes side by side, with the best marked.
import { clone, put, say, write } from "../screen/dom.js";
import { Card } from "./card.js";
import { hasSettled, make } from "./controls.js";
import { cash, shown, standing } from "./figures.js";

const CLICKABLE = ["firm", "subject"];

export class QuotesCard extends Card {
  #buttons = [];
  #prices = [];

  constructor(desk, rfq) {
    super(desk, rfq, "rfq", rfq.role && "client-buttons");
    const isPackage = rfq.legs.length > 1 && rfq.kind !== "multileg";
    const cells = (leg, isButton) => rfq.dealers.map(({ dealer }) => this.#cell(dealer, leg, isButton));
    const rows = rfq.legs.map((leg) => make("tr", {}, this.legHeading(leg), ...cells(leg.leg, !isPackage)));
    if (isPackage) rows.push(make("tr", { className: "b-net" }, make("th", { scope: "row" }, say("net")), ...cells(1, true)));
    const names = rfq.dealers.map((one) => make("th", { scope: "col", title: one.name }, one.dealer));
    const table = make("table", { className: "b-grid" }, make("thead", {}, make("tr", {}, make("td"), ...names)), make("tbody", {}, ...rows));
    table.style.setProperty("--dealers", rfq.dealers.length);
    this.body.append(table);
    this.on("take_back", () => this.send("take_back"));
    this.on("close", () => this.send("close"));
    this.on("at_best", ({ target }) => this.send("accept", { quotes: target.meaning.split(" ") }));
  }

  #cell(dealer, leg, isButton) {
    const cell = make("td");
    if (!isButton) {
      this.#prices.push({ cell, dealer, leg });
      return cell;
    }
    const button = cell.appendChild(clone("quote-button"));
    button.dataset.dealer = dealer;
    button.addEventListener("click", () => this.send("accept", { quotes: [button.meaning] }));
    this.#buttons.push({ button, dealer, leg });
    return cell;
  }

  #quote(dealer, leg) {
    return this.record.quotes.findLast((one) => one.dealer === dealer && one.legs.includes(leg));
  }

  #price(quote, leg) {
    return shown(quote.prices[quote.legs.indexOf(leg)], this.record.legs[leg - 1]);
  }

  #drawButton({ button, dealer, leg }) {
    const quote = this.#quote(dealer, leg), invited = this.record.dealers.find((one) => one.dealer === dealer);
    const silence = invited.state === "declined" ? "declined" : this.record.legs[leg - 1].state === "open" ? "asked" : "no_quote";
    const { state, text } = quote ? standing(quote) : { state: "none", text: say(silence) };
    const isNet = quote?.legs.length > 1, prices = quote?.legs.map((one) => this.#price(quote, one)).join(" / ");
    put(button, "figure", isNet ? (quote.net_cash ? cash(quote.net_cash) : say("all_legs")) : prices);
    put(button, "best", quote?.best ? say("best") : "");
    put(button, "standing", text);
    Object.assign(button.dataset, { state, best: Boolean(quote?.best) });
    const isLive = this.isOpen && this.record.role === "client" && CLICKABLE.includes(state);
    button.disabled = !hasSettled(button, quote?.id) || !isLive;
    button.title = isLive ? say("click", { dealer, price: prices }) : invited.reason;
  }

  // One best quote for each leg that is open, and is not waiting for a dealer.
  #drawAtBest(button) {
    const { quotes, legs, kind } = this.record, best = [];
    for (const { leg } of legs) {
      const own = quotes.filter((one) => one.legs[0] === leg), able = own.filter((one) => one.best && CLICKABLE.includes(one.state));
      const choice = able.find((one) => standing(one).state === "firm") ?? able[0];
      if (choice && !own.some((one) => one.state === "awaiting_confirmation")) best.push(choice.id);
    }
    write(button, say("at_best", { count: best.length }));
    button.hidden = kind !== "multileg";
    button.disabled = !hasSettled(button, best.join(" ")) || !best.length || !this.isOpen;
  }

  draw() {
    for (const { cell, dealer, leg } of this.#prices) {
      const quote = this.#quote(dealer, leg);
      write(cell, quote ? this.#price(quote, leg) : "");
    }
    this.#buttons.forEach((one) => this.#drawButton(one));
    if (this.record.role) {
      this.#drawAtBest(this.control("at_best"));
      this.control("take_back").hidden = !this.record.quotes.some((one) => one.state === "awaiting_confirmation");
    }
    const reasons = this.record.dealers.filter((one) => one.reason).map((one) => `${one.dealer}: ${one.reason}`);
    this.drawFrame({ message: reasons.join(" ") });
  }
}
