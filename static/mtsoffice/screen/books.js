// The latest picture of every bond, which of them the list shows, and which one is chosen.
const byMaturity = (one, other) => (one.maturity + one.isin < other.maturity + other.isin ? -1 : 1);
const isMine = ({ own }) => Boolean(own.bid || own.ask || own.mid_orders);

export class Books {
  mine = new Set();
  // Pictures from before the connection dropped.
  stale = new Set();
  view = "all";
  #books = new Map();
  #names = new Map();
  #chosen = null;
  #words = [];
  #sorted = null;
  #shown = null;

  constructor(onChange) {
    this.onChange = onChange;
  }

  get size() {
    return this.#books.size;
  }

  get chosen() {
    return this.#books.get(this.#chosen);
  }

  // ISINs, in order of maturity.
  get shown() {
    this.#sorted ??= [...this.#books.values()].sort(byMaturity).map(({ isin, name }) => [isin, `${name} ${isin}`.toLowerCase()]);
    return (this.#shown ??= this.#sorted
      .filter(([isin, text]) => (this.view === "all" || this.mine.has(isin)) && this.#words.every((word) => text.includes(word)))
      .map(([isin]) => isin));
  }

  get(isin) {
    return this.#books.get(isin);
  }

  nameOf(isin) {
    return this.#names.get(isin) ?? isin;
  }

  update(book) {
    const { isin } = book, before = this.#books.get(isin), listed = book.trading || book.suspended;
    if (!listed || before?.name !== book.name || before.maturity !== book.maturity) this.#sorted = this.#shown = null;
    if (this.mine.has(isin) !== isMine(book)) this.#shown = null;
    this.mine[isMine(book) ? "add" : "delete"](isin);
    this.stale.delete(isin);
    this.#names.set(isin, book.name);
    if (listed) this.#books.set(isin, book);
    else this.#books.delete(isin);
  }

  markStale() {
    this.stale = new Set(this.#books.keys());
  }

  // Only the dealer moves the choice, unless the bond has gone: a ticket must not change under their hands.
  keepAChoice() {
    if (!this.chosen) this.#chosen = this.shown[0] ?? null;
  }

  choose(isin) {
    if (this.#books.has(isin)) this.#chosen = isin;
    this.onChange();
  }

  move(steps) {
    const place = this.shown.indexOf(this.#chosen);
    this.choose(this.shown[Math.max(0, Math.min(this.shown.length - 1, place + steps))]);
  }

  narrow(view, text) {
    [this.view, this.#words, this.#shown] = [view, text.toLowerCase().replaceAll(",", ".").split(/\s+/), null];
    this.choose(this.shown.includes(this.#chosen) ? this.#chosen : this.shown[0]);
  }
}
