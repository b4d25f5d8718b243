// One picture with its heading, and the ring that shows where a hand is.

import { el, setText } from "spinleap/dom";
import { LatticePicture } from "spinleap/lattice_picture";
import { tintOf } from "spinleap/palette";
import { PointPicture } from "spinleap/point_picture";

const KEYS = "Arrow keys move a pointer over the sites, Enter uses the tool there, and plus and minus zoom.";

export class PanelCard {
  /** `panel` is the scene's description of it: a `title`, a `kind` that names its colour, and the `run` if it shows one. */
  constructor(panel, layout, map) {
    [this.panel, this.note, this.figure, this.ring] = [panel, el("span.quiet"), el("span.figure"), el("i.ring", { hidden: "" })];
    this.canvas = el("canvas", { role: "img", tabindex: 0 });
    this.picture = new (layout.kind === "points" ? PointPicture : LatticePicture)(this.canvas, map);
    this.axis = layout.kind === "line" ? [el("span.axis.top"), el("span.axis.bottom")] : [];
    this.trouble = el("span.trouble");
    this.scaleBar = el("span.scale-bar", { hidden: "" });
    const surface = el("div.surface", {}, this.canvas, this.ring, this.trouble, this.scaleBar, ...this.axis);
    if (layout.kind === "plane") surface.style.setProperty("--aspect", layout.columns / layout.rows);
    const dot = el("span", { "aria-hidden": true, style: `color: ${tintOf(panel)}` }, "● ");
    const title = el("h2", { style: `color: var(--${panel.kind})` }, dot, panel.title);
    this.element = el("section.card", {}, el("div.heading", {}, title, this.note, this.figure), el(`div.frame.${layout.kind}`, {}, surface));
  }

  get enlarged() {
    return this.element.classList.contains("enlarged");
  }

  /** `spoken` is the picture's name for a screen reader, and `more` follows it. */
  caption({ note = "", trouble, caution, figure = "", spoken, more = "" }) {
    setText(this.note, note);
    setText(this.figure, figure);
    setText(this.trouble, trouble || "");
    this.trouble.title = caution ?? "";
    this.canvas.setAttribute("aria-label", spoken);
    this.canvas.setAttribute("aria-description", `${more} ${KEYS}`.trim());
  }

  /** `bar` has its `share` of the picture's width and its `label`; there may be none. */
  showScale(bar) {
    this.scaleBar.hidden = !bar;
    if (bar) [this.scaleBar.style.width, this.scaleBar.textContent] = [`${100 * bar.share}%`, bar.label];
  }

  /** Show the ring at a spot, with a radius as a share of the picture's width; or with no spot hide it. */
  point(spot, radius) {
    this.ring.hidden = !spot;
    if (spot) this.ring.style.cssText = `left: ${100 * spot[0]}%; top: ${100 * spot[1]}%; width: ${200 * radius}%`;
  }
}
