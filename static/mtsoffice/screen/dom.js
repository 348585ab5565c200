// Small tools that the screen's parts share. Text from the market is only ever set as text.
const words = JSON.parse(document.getElementById("words").textContent);

export const say = (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "").trim();
export const millions = (size) => (size ? String(size / 1e6) : "");
export const field = (root, name) => root.querySelector(`[data-field="${name}"]`);
export const clone = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

export function put(root, name, text) {
  const element = field(root, name), changed = element.textContent !== (text ?? "");
  if (changed) element.textContent = text ?? "";
  return changed;
}

export function flash(element) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  element.animate({ backgroundColor: ["rgb(96 165 250 / .3)", "transparent"] }, 600);
}

// Rows are made once and then updated, so that a click never lands on a row that is being replaced.
export function insertByMaturity(body, row, book) {
  row.dataset.isin = book.isin;
  row.dataset.order = book.maturity + book.isin;
  body.insertBefore(row, [...body.children].find((other) => other.dataset.order > row.dataset.order) ?? null);
}
