// The socket. It reconnects by itself, and resumes from the last numbered event that it has.
const SILENCE_MS = 4000;
const ACCESS_ENDED = 4403;

export class Connection {
  // "connecting", "live" or "offline".
  state = "connecting";
  hasSent = false;
  #after = null;
  #heardAt = Date.now();
  #failures = 0;
  #socket;
  #retry;

  constructor(market, { guarded, onEvent, onState }) {
    Object.assign(this, { market, guarded, onEvent, onState });
    this.#open();
    // The engine speaks every second. An open socket that has gone quiet shows prices that are gone.
    setInterval(() => Date.now() - this.#heardAt > SILENCE_MS && this.#lose(), 500);
  }

  send(command) {
    this.hasSent = true;
    this.#socket.send(JSON.stringify(command));
  }

  // Cancel-on-disconnect belongs to a socket, so a change needs a new one.
  guard(guarded) {
    this.guarded = guarded;
    if (this.state === "live") this.#enter("connecting");
    this.#reopen(0);
  }

  #open() {
    const query = new URLSearchParams({ market_data: 1 });
    if (this.#after !== null) query.set("after", this.#after);
    if (this.guarded) query.set("cancel_on_disconnect", 1);
    this.hasSent = false;
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws/v1/markets/${this.market}/?${query}`);
    this.#socket.onmessage = ({ data }) => JSON.parse(data).forEach((event) => this.#take(event));
    this.#socket.onclose = ({ code }) => {
      this.#lose();
      if (code === ACCESS_ENDED) location.reload();
    };
  }

  #lose() {
    this.#enter("offline");
    this.#reopen(Math.min(250 * 2 ** this.#failures++, 3000));
  }

  #reopen(pause) {
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#heardAt = Date.now() + pause;
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => this.#open(), pause);
  }

  #take(event) {
    if (event.type === "connected") this.#after = event.after;
    // After a crash an answer can come twice. The copy that counts is the one in sequence.
    if (event.seq && event.seq !== this.#after + 1) return;
    this.#after = event.seq ?? this.#after;
    this.onEvent(event);
    // The server sends what was missed before its first status.
    if (event.type === "status") {
      [this.#heardAt, this.#failures] = [Date.now(), 0];
      this.#enter("live");
    }
  }

  #enter(state) {
    const before = this.state;
    this.state = state;
    if (state !== before) this.onState(state, before);
  }
}
