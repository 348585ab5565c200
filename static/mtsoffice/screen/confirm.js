// Asks before a step that reaches many quotes. The browser's own `confirm` would stall the socket.
import { element, put, say, write } from "./dom.js";

export function confirmThen(step, act) {
  const dialog = element("confirm");
  write(element("question"), say(`ask_${step}`));
  put(dialog, "yes", say(`do_${step}`));
  // Just after Esc, the closed dialog's button can still hold the focus, and Enter would press it.
  dialog.querySelector("form").onsubmit = ({ submitter }) => void (dialog.open && submitter.value && act());
  // Closing gives the focus back, and it must not return to a ticket that Enter would send.
  document.activeElement.blur();
  dialog.showModal();
}
