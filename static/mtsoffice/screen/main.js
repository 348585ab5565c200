import { Connection } from "./connection.js";
import { say } from "./dom.js";
import { Prices } from "./prices.js";
import { Ticket } from "./ticket.js";

const element = (id) => document.getElementById(id);
const prices = new Prices((book) => ticket?.choose(book), (book, side, price) => ticket?.take(side, price));
// Staff watch without a ticket.
const ticket = element("ticket") && new Ticket((command) => connection.send(command), prices);
const connection = new Connection(element("screen").dataset.market, hear, showConnection);

function showConnection(live) {
  element("connection").textContent = say(live ? "live" : "offline");
  element("connection").className = `m-badge m-${live ? "good" : "bad"}`;
  element("offline").hidden = live;
  element("screen").classList.toggle("t-stale", !live);
  ticket?.setLive(live);
}

function showStatus(status) {
  businessClock.set(status.now);
  ticket?.setPhase(status.phase);
  element("phase").hidden = false;
  element("phase").textContent = say(status.phase);
  element("phase").className = `m-badge m-${{ open: "good", closed: "plain" }[status.phase] ?? "wait"}`;
  const time = businessClock.format(status.next_at, status.phase === "closed" ? { weekday: "long" } : {});
  element("next-phase").textContent = say("next", { phase: say(`next_${status.next_phase}`), time });
}

function hear(event) {
  if (event.type === "status") showStatus(event);
  else if (event.type === "book") {
    prices.update(event);
    ticket?.update(event);
    queueMicrotask(() => prices.chooseFirst());
  } else ticket?.hear(event);
  if (event.type === "trade" || event.type === "trade_cancelled") htmx.trigger(document.body, "traded");
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return event.target.blur();
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  const book = prices.books.get(prices.chosen);
  const act = {
    ArrowDown: () => prices.move(1),
    ArrowUp: () => prices.move(-1),
    b: () => ticket?.take("buy", book.asks[0]?.price ?? ""),
    s: () => ticket?.take("sell", book.bids[0]?.price ?? ""),
    q: () => ticket?.show("quote"),
  }[event.key];
  if (!act || !book) return;
  event.preventDefault();
  act();
});
