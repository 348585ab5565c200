// Small tools that the screen's parts share. Text from the market is only ever set as text.
export const element = (id) => document.getElementById(id);
const words = JSON.parse(element("words").textContent);

export const say = (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "").trim();
export const field = (root, name) => root.querySelector(`[data-field="${name}"]`);
export const clone = (id) => element(id).content.firstElementChild.cloneNode(true);

export function write(target, text) {
  const changed = target.textContent !== (text ?? "");
  if (changed) target.textContent = text ?? "";
  return changed;
}

export const put = (root, name, text) => write(field(root, name), text);

const still = matchMedia("(prefers-reduced-motion: reduce)");

export function flash(target) {
  if (!still.matches) target.animate({ backgroundColor: ["rgb(96 165 250 / .3)", "transparent"] }, 600);
}

// Makes `parent` hold one child for each item, in order. A child lasts as long as its key, so that a
// click never lands on one that is being replaced.
export function keepInStep(parent, items, keyOf, make) {
  const keys = new Set(items.map(keyOf)), kept = new Map();
  for (const child of [...parent.children]) {
    if (keys.has(child.dataset.key)) kept.set(child.dataset.key, child);
    else child.remove();
  }
  let next = parent.firstElementChild;
  return items.map((item) => {
    const child = kept.get(keyOf(item)) ?? make(item);
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next).dataset.key = keyOf(item);
    return child;
  });
}
