// The one or two controls that a lesson's step needs. They are the side bar's own, made a second time.

import { el } from "spinleap/dom";
import { makeField } from "spinleap/fields";

/**
 * @typedef {{ key: string, kind: string, label: string, value: unknown, hint: string, span?: number[], options?: unknown }} Control
 * @typedef {{ element: Element, show: (control: Control) => void }} Field
 */

export class StepControls {
  element = el("div.fields");
  /** @type {Control[]} */
  #all = [];
  /** @type {string[]} */
  #keys = [];
  /** @type {Map<string, Field>} */
  #fields = new Map();
  #send;

  /** @param {(message: unknown[], gesture?: number) => void} send */
  constructor(send) {
    this.#send = send;
    addEventListener("controlschange", (event) => {
      this.#all = /** @type {CustomEvent} */ (event).detail;
      this.choose(this.#keys);
    });
  }

  /**
   * A field that is there already stays, so that a drag survives the server's answer.
   * @param {string[]} keys
   */
  choose(keys) {
    const before = this.#fields;
    [this.#keys, this.#fields] = [keys, new Map()];
    for (const control of keys.flatMap((key) => this.#all.find((known) => known.key === key) ?? [])) {
      const identity = JSON.stringify([control.key, control.kind, control.label, control.options, control.span]);
      const field = before.get(identity) ?? makeField(control, this.#send);
      field.show(control);
      this.#fields.set(identity, field);
    }
    if (String([...before.keys()]) === String([...this.#fields.keys()])) return;
    this.element.replaceChildren(...[...this.#fields.values()].map((field) => field.element));
  }
}
