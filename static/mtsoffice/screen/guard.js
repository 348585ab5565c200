// The cancel-on-disconnect switch, which this browser remembers for each user and market.
import { confirmThen } from "./confirm.js";
import { element, say } from "./dom.js";

const toggle = element("guard");

export function wasGuarded() {
  try {
    return localStorage.getItem(toggle?.dataset.key) === "on";
  } catch {
    return false;
  }
}

export function watchGuard(connection, activity) {
  function set(guarded) {
    toggle.checked = guarded;
    connection.guard(guarded);
    activity.log("plain", say(guarded ? "guard_on" : "guard_off"));
    try {
      localStorage.setItem(toggle.dataset.key, guarded ? "on" : "off");
    } catch {
      // Where storage is refused, the switch lasts as long as the page.
    }
  }

  toggle.checked = connection.guarded;
  toggle.addEventListener("change", () => {
    if (toggle.checked || !connection.hasSent) return set(toggle.checked);
    // Switching off closes the guarded socket, which takes its quotes with it.
    toggle.checked = true;
    confirmThen("unguard", () => set(false));
  });
}
