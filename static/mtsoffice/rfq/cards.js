// The list of open requests and orders. Those that have ended stay a little, so that their outcome is seen.
import { element, field, say, write } from "../screen/dom.js";
import { AnswerCard } from "./answer-card.js";
import { OrderCard } from "./order-card.js";
import { QuotesCard } from "./quotes-card.js";

const LINGERS_MS = { client: 60000, other: 15000 };
const SETTLE_MS = 400;

export class Cards {
  #list = element("cards");
  #cards = new Map();
  #dismissed = new Set();
  #wanted = null;

  constructor(desk) {
    this.desk = desk;
    element("waiting-count").addEventListener("click", () => this.#outOfSight[0]?.root.scrollIntoView({ block: "nearest" }));
  }

  // Those that wait for this firm, soonest first.
  get #outOfSight() {
    const frame = this.#list.parentElement.getBoundingClientRect();
    const isHidden = ({ top }) => top > frame.bottom - 60 || top < frame.top - 20;
    const hidden = [...this.#cards.values()].filter(({ root }) => root.dataset.waits === "true" && isHidden(root.getBoundingClientRect()));
    return hidden.sort((one, other) => Date.parse(one.record.expires_at) - Date.parse(other.record.expires_at));
  }

  get waiting() {
    return this.#list.querySelectorAll('[data-waits="true"]').length;
  }

  // The client's newest takes the place of those that have ended.
  show(key) {
    for (const [other, card] of this.#cards) if (card.record.ended_at && other !== key) this.#dismiss(other);
    this.#wanted = key;
    this.draw();
  }

  #dismiss(key) {
    this.#cards.get(key).root.remove();
    this.#cards.delete(key);
    this.#dismissed.add(key);
    this.#list.classList.add("b-settling");
    setTimeout(() => this.#list.classList.remove("b-settling"), SETTLE_MS);
  }

  #add(key, record) {
    const kind = !record.kind ? OrderCard : record.role === "dealer" ? AnswerCard : QuotesCard, card = new kind(this.desk, record);
    field(card.root, "dismiss").addEventListener("click", () => this.#dismiss(key));
    this.#cards.set(key, card);
    this.#list.append(card.root);
  }

  #isOld({ ended_at: endedAt, role }) {
    return endedAt && businessClock.now() - Date.parse(endedAt) > (LINGERS_MS[role] ?? LINGERS_MS.other);
  }

  draw() {
    const records = [...this.desk.requests, ...this.desk.orders].sort((one, other) => Date.parse(one.sent_at) - Date.parse(other.sent_at));
    const known = new Map(records.map((record) => [`${record.kind ? "rfq" : "order"} ${record.id}`, record]));
    for (const [key, record] of known) if (!this.#cards.has(key) && !this.#dismissed.has(key) && !this.#isOld(record)) this.#add(key, record);
    const isInUse = this.#list.matches(":hover"), [urgent] = this.#outOfSight;
    for (const [key, card] of this.#cards) {
      card.record = known.get(key) ?? card.record;
      card.draw();
      if (!known.has(key) || (!isInUse && (this.#isOld(card.record) || (urgent && card.record.ended_at)))) this.#dismiss(key);
    }
    if (this.#cards.has(this.#wanted)) {
      this.#cards.get(this.#wanted).root.scrollIntoView({ block: "nearest" });
      this.#wanted = null;
    }
    write(element("waiting-count"), say(urgent ? "waiting_unseen" : "waiting", { count: this.waiting, what: urgent?.root.ariaLabel }));
    element("waiting-count").hidden = !this.waiting;
  }
}
