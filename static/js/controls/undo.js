// Undo and Redo. Their buttons are in the header, out of sight until there is something to undo.

import { isTextBox } from "spinleap/controls/keys";

/**
 * @param {Pick<KeyboardEvent, "key" | "ctrlKey" | "metaKey" | "shiftKey" | "altKey">} event
 * @returns {"undo" | "redo" | null}
 */
export function meaningOf({ key, ctrlKey, metaKey, shiftKey, altKey }) {
  if (!(ctrlKey || metaKey) || altKey) return null;
  if (key.toLowerCase() === "z") return shiftKey ? "redo" : "undo";
  return key.toLowerCase() === "y" && ctrlKey ? "redo" : null;
}

/**
 * Gives a function that shows which of the two is possible.
 * @param {(message: unknown[]) => void} send
 */
export function offerUndo(send) {
  const [undo, redo] = ["undo", "redo"].map((id) => /** @type {HTMLButtonElement} */ (document.getElementById(id)));
  const acts = { undo: () => send(["undo"]), redo: () => send(["redo"]) };
  [undo.onclick, redo.onclick] = [acts.undo, acts.redo];
  addEventListener("keydown", (event) => {
    const [meaning, path] = [meaningOf(event), event.composedPath()];
    if (!meaning || isTextBox(path[0]) || path.some((part) => part instanceof HTMLDialogElement)) return;
    event.preventDefault();
    acts[meaning]();
  });

  return (/** @type {{ undo: boolean, redo: boolean }} */ possible) => {
    const focused = document.activeElement;
    [undo.disabled, redo.disabled] = [!possible.undo, !possible.redo];
    document.documentElement.toggleAttribute("data-has-history", possible.undo || possible.redo);
    // A button that is spent must not take a keyboard user back to the top of the page.
    if (focused === undo && undo.disabled) redo.focus();
    if (focused === redo && redo.disabled) undo.focus();
  };
}
