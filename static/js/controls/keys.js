// The keyboard. A key that the focused control does not need is announced on the window as a "shortcut".
// A click leaves the focus on a button, but that must not take Space from Pause, or the arrows from a lesson.

const TEXT_BOXES = "input[type=text], textarea, [contenteditable]";
const USES_SPACE = "button, summary, select, input:not([type=range])";
const USES_ARROWS = "select, input[type=range], input[type=radio], canvas, [role=group][tabindex]";
const CLICKER_KEYS = ["pageup", "pagedown"];

/** @param {EventTarget} target */
export const isTextBox = (target) => target instanceof Element && target.matches(TEXT_BOXES);

/**
 * Whether a key is left to the control that has the focus.
 * @param {string} key in lower case
 * @param {Pick<Element, "matches">} control
 * @param {boolean} clicked whether a pointer put the focus there, and not the keyboard
 */
export function belongsToControl(key, control, clicked) {
  if (control.matches(TEXT_BOXES)) return !CLICKER_KEYS.includes(key);
  if (clicked) return false;
  if (key === " ") return control.matches(USES_SPACE);
  if (key.startsWith("arrow")) return control.matches(USES_ARROWS);
  return control.matches("select"); // where a letter picks an option
}

/** A listener that acts on a shortcut calls `event.preventDefault()`, and then no control sees the key. */
export function announceShortcuts() {
  /** @type {WeakSet<EventTarget>} */
  let clicked = new WeakSet();

  addEventListener("pointerdown", (event) => {
    for (const part of event.composedPath()) clicked.add((part instanceof HTMLLabelElement && part.control) || part);
  }, { capture: true });

  addEventListener("keydown", (event) => {
    const [key, path] = [event.key.toLowerCase(), event.composedPath()];
    const [control] = path;
    if (key === "tab") clicked = new WeakSet();
    if (event.ctrlKey || event.metaKey || event.altKey || !(control instanceof Element)) return;
    if (path.some((part) => part instanceof HTMLDialogElement)) return;
    if (belongsToControl(key, control, clicked.has(control))) return;
    if (key === " " && control instanceof HTMLElement && control.matches(USES_SPACE)) control.blur();
    dispatchEvent(new CustomEvent("shortcut", { detail: { key, event } }));
    if (event.defaultPrevented) event.stopPropagation();
  }, { capture: true });
}
