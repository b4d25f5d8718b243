// The choice of what a hand does to the pictures, and the zoom buttons.

import { el, setText } from "spinleap/dom";

const RADII = { Fine: 0.008, Medium: 0.03, Broad: 0.09 }; // as shares of a picture's width

export class Tools {
  /** `brush` is null for looking, and otherwise the state that it paints. */
  brush = null;

  constructor(zoom, changed) {
    const choose = (brush) => {
      this.brush = brush;
      this.buttons.forEach((button, index) => button.setAttribute("aria-pressed", [null, true, false][index] === brush));
      this.size.disabled = brush === null;
      changed(brush);
    };
    this.buttons = [null, true, false].map((brush) => el("button", { onclick: () => choose(brush) }, "Look"));
    this.size = el("select", { "aria-label": "Brush width" }, ...Object.keys(RADII).map((name) => el("option", {}, name)));
    this.size.value = "Medium";
    const lens = (text, name, factor) => el("button", { "aria-label": name, title: name, onclick: () => zoom(factor) }, text);
    this.element = el(
      "div.tools",
      { hidden: "" },
      el("div.joined", { role: "group", "aria-label": "Tool" }, ...this.buttons),
      this.size,
      el("div.joined", {}, lens("−", "Zoom out", 0.5), lens("+", "Zoom in", 2)),
    );
    choose(null);
  }

  show({ on, off }) {
    setText(this.buttons[1], `Paint ${on}`);
    setText(this.buttons[2], `Paint ${off}`);
    this.element.hidden = false;
  }

  get radius() {
    return RADII[this.size.value];
  }
}
