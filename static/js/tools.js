// The choice of what a hand does to the pictures, and the zoom buttons.

import { el, setText } from "spinleap/dom";

const RADII = { Fine: 0.008, Medium: 0.03, Broad: 0.09 }; // as shares of a picture's width
const BRUSHES = { paint: ["paint", true], erase: ["paint", false], clear: ["clear", true], restore: ["clear", false] };

export class Tools {
  /** "look", "paint", "erase", "remove" (a patch), "clear" or "restore". Looking changes nothing. */
  tool = "look";

  constructor(zoom, changed, restoreAll) {
    this.changed = changed;
    const button = (tool, text) => [tool, el("button", { onclick: () => this.choose(tool) }, text)];
    this.buttons = Object.fromEntries([button("look", "Look"), button("remove", "Remove patches"), button("paint"), button("erase"), button("clear", "Clear"), button("restore", "Restore")]);
    this.buttons.clear.append(el("span.roomy", {}, " habitat"));
    this.buttons.clear.title = "Remove habitat, as felling does";
    this.buttons.restore.title = "Put back habitat that was cleared";
    this.restoreAll = el("button", { hidden: "", onclick: restoreAll }, "Restore all");
    this.buttons.remove.hidden = true;
    this.size = el("select", { "aria-label": "Brush width" }, ...Object.keys(RADII).map((name) => el("option", {}, name)));
    this.size.value = "Medium";
    const lens = (text, name, factor) => el("button", { "aria-label": name, title: name, onclick: () => zoom(factor) }, text);
    this.element = el(
      "div.tools",
      { hidden: "" },
      el("div.joined", { role: "group", "aria-label": "Tool" }, ...Object.values(this.buttons)),
      this.size,
      this.restoreAll,
      el("div.joined", {}, lens("−", "Zoom out", 0.5), lens("+", "Zoom in", 2)),
    );
    this.choose("look");
  }

  /** The name of the tool's request and its flag, or null if it is no brush. */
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

  offerRestoring(offered) {
    this.restoreAll.disabled = !offered;
  }

  show({ on, off }, isMap) {
    this.buttons.clear.hidden = this.buttons.restore.hidden = this.restoreAll.hidden = !isMap;
    if (!isMap && this.brush?.[0] === "clear") this.choose("look");
    setText(this.buttons.paint, `Paint ${on}`);
    setText(this.buttons.erase, `Paint ${off}`);
    this.element.hidden = false;
  }

  get radius() {
    return RADII[this.size.value];
  }
}
