// Text that was being typed in the side bar is put back when the page has been loaded again.

import { kept } from "spinleap/connection/tab";
import { isTextBox } from "spinleap/controls/keys";

/**
 * Gives a function to call once the form has its fields.
 * @param {HTMLElement} form
 */
export function keepTyping(form) {
  let earlier = kept.typing;
  form.addEventListener("change", () => delete kept.typing);
  form.addEventListener("input", ({ target }) => {
    if (!(target instanceof HTMLInputElement) || !isTextBox(target)) return;
    const key = target.parentElement?.dataset.key;
    if (key) kept.typing = { key, text: target.value };
  });

  return () => {
    if (!earlier) return;
    const { key, text } = earlier;
    earlier = kept.typing = undefined;
    const box = form.querySelector(`[data-key="${CSS.escape(key)}"] > input[type=text]`);
    if (!(box instanceof HTMLInputElement)) return;
    box.closest("details")?.setAttribute("open", "");
    box.focus();
    box.select();
    // Unlike setting its value, this counts as typing, so that Enter then sends the text.
    if (box.matches(":focus")) document.execCommand("insertText", false, text);
  };
}
