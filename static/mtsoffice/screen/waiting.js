// The firm's waiting orders: those at the mid, and the small ones that this screen has with a dealer.
import { countDown } from "./countdown.js";
import { clone, element, field, keepInStep, put, say } from "./dom.js";
import { millions } from "./figures.js";

export class Waiting {
  #list = element("waiting");
  #mids = new Map();
  #small = new Map();
  #lastOrder = null;

  constructor(sender, books) {
    Object.assign(this, { sender, books });
  }

  update({ isin, own }) {
    if (own.mid_orders) this.#mids.set(isin, own.mid_orders.map((order) => ({ ...order, isin })));
    else this.#mids.delete(isin);
  }

  // A `waiting` event comes straight after its order's `accepted`, and does not repeat the side.
  hear(event, command) {
    if (command?.type === "order") this.#lastOrder = { ...command, id: event.id };
    if (event.type === "waiting" && event.id === this.#lastOrder?.id) this.#small.set(event.id, { ...this.#lastOrder, ...event });
    if (event.type === "trade" || event.type === "expired") this.#small.delete(event.command ?? event.id);
  }

  focus() {
    this.#list.querySelector("button:enabled:not([hidden])")?.focus();
  }

  draw() {
    const orders = [...this.#small.values(), ...[...this.#mids.values()].flat()];
    keepInStep(this.#list, orders, (order) => order.id, (order) => this.#make(order)).forEach((row, index) => {
      const order = orders[index];
      const terms = [
        say(order.until ? "waits_dealer" : "waits_mid", { side: say(order.side), size: millions(order.size) }),
        order.limit && say("waits_limit", order),
        order.min_size && say("waits_minimum", { size: millions(order.min_size) }),
      ];
      put(row, "terms", terms.filter(Boolean).join(", "));
      field(row, "cancel").disabled = Boolean(this.sender.obstacle);
    });
  }

  #make({ id, isin, side, until }) {
    const row = clone("waiting-row"), cancel = field(row, "cancel");
    put(row, "name", this.books.nameOf(isin));
    field(row, "terms").className = `t-${side}`;
    if (until) countDown(field(row, "left"), until);
    cancel.hidden = Boolean(until);
    cancel.addEventListener("click", ({ detail }) => {
      // The next order moves under the pointer, and the rest of a double click must not reach it.
      if (detail < 2) this.sender.send({ type: "cancel_mid", isin, order: id });
      cancel.blur();
    });
    return row;
  }
}
