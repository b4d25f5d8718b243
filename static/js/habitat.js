// What Hanski's model adds to the stage: the capacity, and each patch's contribution to it.

import { el, percent, rounded, unpack } from "spinleap/dom";
import { blend, colour, pixel } from "spinleap/palette";

export class Habitat {
  constructor(send, onToggle) {
    this.verdict = el("p");
    this.restore = el("button.plain", { onclick: () => send(["restore"]) });
    this.box = el("input", { type: "checkbox", onchange: onToggle });
    this.label = el("label", {}, this.box, "Show contributions");
    this.element = el("div.habitat", { hidden: "" }, this.verdict, this.restore, this.label);
  }

  show(habitat) {
    this.element.hidden = !habitat;
    this.shares = habitat && unpack(Float32Array, habitat.contributions);
    this.removed = habitat ? this.shares.filter((share) => share < 0).length : 0;
    if (!habitat) return;
    const { capacity, threshold, persists } = habitat;
    const bar = typeof threshold === "number" ? rounded(threshold) : threshold;
    const outlook = persists ? `above the threshold e/c = ${bar}: it can persist` : `not above the threshold e/c = ${bar}: it dies out`;
    const figure = el("span.figure", {}, "Capacity λ", el("sub", {}, "M"), ` = ${Number(capacity.toPrecision(4))}`);
    this.verdict.replaceChildren(figure, el("span.quiet", {}, threshold === null ? "" : `, ${outlook}`));
    this.restore.textContent = `Restore ${this.removed} removed`;
    this.restore.hidden = !this.removed;
  }

  get wanted() {
    return Boolean(this.shares) && this.box.checked;
  }

  isRemoved(site) {
    return this.shares?.[site] < 0;
  }

  describe(site) {
    return this.shares && !this.isRemoved(site) ? [`${percent(this.shares[site])} of the capacity`] : [];
  }

  /** Shares span many orders of magnitude, so the colours cover the top four. */
  colours() {
    const [low, high] = [colour("share-low"), colour("share-high")];
    const largest = this.shares.reduce((most, share) => Math.max(most, share), 0);
    return Uint32Array.from(this.shares, (share) => {
      const level = Math.max(0, 1 + Math.log10(Math.max(share, 0) / largest) / 4);
      return pixel(blend(low, high, level), share < 0 ? 50 : 255);
    });
  }
}
