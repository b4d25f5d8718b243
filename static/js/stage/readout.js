// The values of a trace under a mouse or a finger.

import { clamp, el } from "spinleap/dom";

const CLEARANCE = 16; // pixels between the pointer and the box

/**
 * @template {{ time: number }} Sample
 * @param {Sample[]} samples
 * @param {number} time
 */
export function nearestInTime(samples, time) {
  return samples.reduce((best, sample) => (Math.abs(sample.time - time) <= Math.abs(best.time - time) ? sample : best));
}

export class Readout {
  element = /** @type {HTMLElement} */ (el("div.readout", { role: "tooltip", hidden: "" }));

  /**
   * A finger's values stay when it lifts, until something else is touched.
   * @param {HTMLElement} plot
   * @param {(pointer: PointerEvent | null) => void} moved
   */
  listenTo(plot, moved) {
    const leave = () => {
      this.element.hidden = true;
      moved(null);
    };
    plot.onpointerdown = plot.onpointermove = moved;
    plot.onpointerleave = (event) => event.pointerType === "touch" || leave();
    plot.onpointercancel = leave;
    addEventListener("pointerdown", (event) => event.composedPath().includes(plot) || leave());
    addEventListener("viewchange", leave);
  }

  /**
   * @param {string} moment
   * @param {{ name: string, tint: string, value: string }[]} rows
   * @param {PointerEvent} pointer
   */
  show(moment, rows, { clientX, clientY }) {
    const { element } = this;
    const cells = rows.flatMap(({ name, tint, value }) => [
      el("span", {}, el("i.swatch", { style: `background: ${tint}` }), `${name} `),
      el("span.figure", {}, value),
    ]);
    element.replaceChildren(el("b", {}, moment), ...cells);
    element.hidden = false;
    element.style.left = `${clamp(clientX - element.offsetWidth / 2, 4, innerWidth - element.offsetWidth - 4)}px`;
    element.style.top = `${Math.max(4, clientY - element.offsetHeight - CLEARANCE)}px`;
  }
}
