// Minutes and seconds left, by the business clock.
import { write } from "./dom.js";

function draw(target) {
  const left = Math.max(0, Math.ceil((Date.parse(target.dataset.until) - businessClock.now()) / 1000));
  write(target, `${target.dataset.prefix} ${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`.trim());
}

export function countDown(target, until, prefix = "") {
  Object.assign(target.dataset, { until, prefix });
  draw(target);
}

setInterval(() => document.querySelectorAll("[data-until]").forEach(draw), 250);
