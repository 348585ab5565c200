// The keyboard. A letter only prepares: it moves the focus to what Enter would then send.
import { element } from "./dom.js";

// No figure holds one of these, so they work inside a ticket too.
const URGENT = ["x", "a", "d", "?"];

export function listenToKeys(books, list, desk) {
  const filter = element("filter"), showKeys = () => (document.activeElement.blur(), element("keys").showModal());
  const moves = {
    ArrowDown: () => books.move(1),
    ArrowUp: () => books.move(-1),
    PageDown: () => books.move(list.rowsInSight),
    PageUp: () => books.move(-list.rowsInSight),
  };
  const inFilter = { ...moves, Enter: () => filter.blur(), Escape: () => (list.clearFilter(), filter.blur()) };
  const anywhere = {
    ...moves,
    Home: () => books.move(-Infinity),
    End: () => books.move(Infinity),
    "/": () => (filter.focus(), filter.select()),
    "?": showKeys,
    ...(desk && {
      v: () => list.showView(books.view === "all" ? "mine" : "all"),
      b: () => desk.open("order", { side: "buy" }),
      s: () => desk.open("order", { side: "sell" }),
      q: () => desk.open("quote"),
      w: () => desk.open("quote", { toWithdraw: true }),
      m: () => desk.open("mid"),
      o: () => desk.waiting.focus(),
      a: () => desk.offers.focus("accept"),
      d: () => desk.offers.focus("decline"),
      x: () => desk.cancelAll(),
    }),
  };

  element("show-keys").addEventListener("click", showKeys);
  document.addEventListener("keydown", (event) => {
    const { target } = event, key = event.key?.length === 1 ? event.key.toLowerCase() : event.key;
    // A key that is held down, or leant on, confirms nothing.
    if (key === "Enter" && event.repeat) return event.preventDefault();
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (key === "Escape" && target !== filter) return target.blur();
    if (target.matches(".t-ticket input") && !URGENT.includes(key)) return;
    const act = (target === filter ? inFilter : anywhere)[key];
    if (!act) return;
    event.preventDefault();
    // Whatever was prepared before, the next Enter belongs to this key.
    if (target !== filter) target.blur();
    act();
  });
}
