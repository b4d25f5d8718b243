// What is known of the site under a hand. The server is asked for its potential and rates, one question at a time.

import { el, rounded, setText } from "spinleap/dom";

const REFRESH_MS = 250;

export class Tip {
  #awaited = false;
  #askedAt = -Infinity;

  constructor(panels, send) {
    Object.assign(this, { panels, send, site: -1, element: el("div.tip", { role: "tooltip", hidden: "" }) });
    addEventListener("scroll", () => this.show(null, -1), true);
  }

  show(card, site, spot) {
    const moved = site !== this.site || card !== this.card;
    Object.assign(this, { card, site, spot });
    this.element.hidden = site < 0;
    if (moved) this.#ask();
    this.#write();
  }

  refresh() {
    if (performance.now() - this.#askedAt > REFRESH_MS) this.#ask();
  }

  /** The server's answer: the `site` and `run` that were asked for, and `on`, `potential`, `up` and `down`,
   * or else why it is `absent`. On a map, `ground` has lines about the cell. */
  take(answer) {
    [this.answer, this.#awaited] = [answer, false];
    if (answer.site !== this.site || answer.run !== this.#run) this.#ask();
    this.#write();
  }

  get #run() {
    return this.card?.panel.run ?? 0;
  }

  #ask() {
    if (this.site < 0 || this.#awaited) return;
    [this.#awaited, this.#askedAt] = [true, performance.now()];
    this.send(["probe", this.site, this.#run]);
  }

  #name() {
    const { map, habitat } = this.panels;
    if (map.columns && !map.isLine) return `Row ${Math.floor(this.site / map.columns) + 1}, column ${(this.site % map.columns) + 1}`;
    return map.labels?.[this.site] || `${habitat.shares ? "Patch" : "Site"} ${this.site + 1}${map.isLine ? ", now" : ""}`;
  }

  #write() {
    const { site, answer, element } = this;
    if (site < 0) return;
    const { map, habitat, scene } = this.panels;
    const { on, off } = scene.words;
    // While the next answer is on its way the last one stands, so that the tip does not flicker.
    const known = answer && "on" in answer && !habitat.isRemoved(site);
    const state = habitat.isRemoved(site) ? ": removed" : known ? `: ${answer.on ? on : off}` : answer?.absent ? `: ${answer.absent}` : "";
    const rates = known ? [`potential ${rounded(answer.potential)}`, `rate → ${on} ${rounded(answer.up)}`, `rate → ${off} ${rounded(answer.down)}`] : [];
    const area = habitat.shares ? [`area ${rounded(map.areas[site])}`] : [];
    setText(element, [this.#name() + state, ...(answer?.ground ?? []), ...rates, ...area, ...habitat.describe(site)].join("\n"));
    element.setAttribute("aria-live", this.card.canvas.matches(":focus-visible") ? "polite" : "off");
    const box = this.card.canvas.getBoundingClientRect();
    element.style.left = `${Math.min(box.left + this.spot[0] * box.width + 14, innerWidth - element.offsetWidth - 8)}px`;
    const y = box.top + this.spot[1] * box.height;
    const above = y - element.offsetHeight - 24; // where a finger does not hide it
    element.style.top = `${matchMedia("(hover: none)").matches && above > 0 ? above : y + 14}px`;
  }
}
