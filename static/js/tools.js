// The choice of what a hand does to the pictures, and the zoom buttons.

import { el, setText } from "spinleap/dom";

const RADII = { Fine: 0.008, Medium: 0.03, Broad: 0.09 }; // as shares of a picture's width
const BRUSHES = { paint: true, erase: false };

export class Tools {
  /** "look", "paint", "erase" or "remove". Looking changes nothing. */
  tool = "look";

  constructor(zoom, changed) {
    this.changed = changed;
    const button = (tool, text) => [tool, el("button", { onclick: () => this.choose(tool) }, text)];
    this.buttons = Object.fromEntries([button("look", "Look"), button("remove", "Remove patches"), button("paint"), button("erase")]);
    this.buttons.remove.hidden = true;
    this.size = el("select", { "aria-label": "Brush width" }, ...Object.keys(RADII).map((name) => el("option", {}, name)));
    this.size.value = "Medium";
    const lens = (text, name, factor) => el("button", { "aria-label": name, title: name, onclick: () => zoom(factor) }, text);
    this.element = el(
      "div.tools",
      { hidden: "" },
      el("div.joined", { role: "group", "aria-label": "Tool" }, ...Object.values(this.buttons)),
      this.size,
      el("div.joined", {}, lens("−", "Zoom out", 0.5), lens("+", "Zoom in", 2)),
    );
    this.choose("look");
  }

  /** The state that the tool paints, or null if it is no brush. */
  get brush() {
    return BRUSHES[this.tool] ?? null;
  }

  choose(tool) {
    this.tool = tool;
    for (const [name, button] of Object.entries(this.buttons)) button.setAttribute("aria-pressed", name === tool);
    this.size.disabled = this.brush === null;
    this.changed(this.brush);
  }

  offerRemoval(offered) {
    this.buttons.remove.hidden = !offered;
    if (!offered && this.tool === "remove") this.choose("look");
  }

  show({ on, off }) {
    setText(this.buttons.paint, `Paint ${on}`);
    setText(this.buttons.erase, `Paint ${off}`);
    this.element.hidden = false;
  }

  get radius() {
    return RADII[this.size.value];
  }
}
