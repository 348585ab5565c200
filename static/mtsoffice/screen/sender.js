// Sends a command once, or says why it cannot. One without an answer is reported, and never sent again.
import { FROM_A_SCREEN } from "./activity.js";
import { element, say } from "./dom.js";

const PATIENCE_MS = 6000;

export class Sender {
  phase = null;
  #unanswered = new Map();

  constructor(connection, books, activity) {
    Object.assign(this, { connection, books, activity });
  }

  // Why nothing at all can be sent, as the key of its words.
  get obstacle() {
    return this.connection.state !== "live" ? "not_live" : element("stopped") ? "is_stopped" : null;
  }

  obstacleIn(book) {
    if (this.obstacle || !book) return this.obstacle ?? "no_bond";
    if (this.phase === "closed") return "is_closed";
    return book.suspended ? "is_suspended" : book.halted_until ? "is_halted" : null;
  }

  // `isin` names the bond in the log, for a command that carries none.
  send(command, isin = command.isin) {
    if (this.obstacle) return void this.activity.log("bad", say("not_sent", { reason: say(this.obstacle) }));
    const id = FROM_A_SCREEN + crypto.getRandomValues(new Uint32Array(3)).join("-");
    const warn = () => this.activity.log("bad", say(isin ? "unanswered" : "unanswered_all", { bond: this.books.nameOf(isin) }));
    this.#unanswered.set(id, { command: { ...command, isin }, timer: setTimeout(warn, PATIENCE_MS) });
    this.connection.send({ id, ...command });
  }

  // The command that this event answers, if this screen sent it.
  settle(event) {
    const sent = ["accepted", "rejected"].includes(event.type) ? this.#unanswered.get(event.id) : undefined;
    if (!sent) return;
    clearTimeout(sent.timer);
    this.#unanswered.delete(event.id);
    return sent.command;
  }
}
