// The socket. It reconnects by itself, and resumes from the last numbered event that it has.
const SILENCE_MS = 4000;
const ACCESS_ENDED = 4403;

export class Connection {
  live = false;
  #after = null;
  #heardAt = Date.now();
  #failures = 0;
  #socket;

  constructor(market, onEvent, onChange) {
    Object.assign(this, { market, onEvent, onChange });
    this.#open();
    // The engine speaks every second. An open socket that has gone quiet shows prices that are gone.
    setInterval(() => {
      if (Date.now() - this.#heardAt < SILENCE_MS) return;
      this.#setLive(false);
      this.#reopen();
    }, 500);
  }

  send(command) {
    this.#socket.send(JSON.stringify(command));
  }

  #open() {
    const resume = this.#after === null ? "" : `&after=${this.#after}`;
    const address = `${location.origin.replace("http", "ws")}/ws/v1/markets/${this.market}/?market_data=1${resume}`;
    this.#socket = new WebSocket(address);
    this.#socket.onmessage = ({ data }) => JSON.parse(data).forEach((event) => this.#take(event));
    this.#socket.onclose = ({ code }) => {
      if (code === ACCESS_ENDED) return location.reload();
      this.#setLive(false);
      this.#reopen();
    };
  }

  #reopen() {
    const pause = Math.min(250 * 2 ** this.#failures++, 3000);
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#heardAt = Date.now() + pause;
    setTimeout(() => this.#open(), pause);
  }

  #take(event) {
    if (event.type === "connected") this.#after = event.after;
    if (event.type === "status") {
      [this.#heardAt, this.#failures] = [Date.now(), 0];
      this.#setLive(true);
    }
    // After a crash an answer can come twice. The copy that counts is the one in sequence.
    if (event.seq && event.seq !== this.#after + 1) return;
    this.#after = event.seq ?? this.#after;
    this.onEvent(event);
  }

  #setLive(live) {
    this.live = live;
    this.onChange(live);
  }
}
