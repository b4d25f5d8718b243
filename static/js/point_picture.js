// Patches as discs, or a network as nodes and links, with hover, click, zoom and pan.

import { el } from "spinleap/dom";

const CLICK_SLIP = 5; // pixels

export class PointPicture {
  /** `on` has the callbacks `moved()`, `hovered(site, event)` and `clicked(site)`. */
  constructor(canvas, map, on) {
    Object.assign(this, { canvas, map, on });
    this.#listen();
  }

  fit() {
    const { canvas, map } = this;
    if (canvas.width !== map.width || canvas.height !== map.height) [canvas.width, canvas.height] = [map.width, map.height];
    this.image = new ImageData(map.width, map.height);
    canvas.parentElement.classList.toggle("zoomed", map.zoom > 1);
  }

  /** `colours` has a pixel for each site. */
  draw(colours) {
    const { owner, cover, links, backdrop } = this.map;
    const pixels = new Uint32Array(this.image.data.buffer);
    for (let place = 0; place < owner.length; place++) {
      if (cover[place]) {
        const own = colours[owner[place]];
        pixels[place] = (own & 0xffffff) | (((cover[place] * ((own >>> 24) + 1)) >> 8) << 24);
      }
    }
    const context = this.canvas.getContext("2d");
    context.putImageData(this.image, 0, 0);
    context.globalCompositeOperation = "destination-over";
    if (links.length) context.drawImage(backdrop, 0, 0);
  }

  zoomButtons() {
    const { map } = this;
    const button = (text, name, factor) => {
      const onclick = () => this.#move(factor, [map.width / 2, map.height / 2]);
      return el("button", { "aria-label": name, title: name, onclick }, text);
    };
    return el("div.zoom", {}, button("+", "Zoom in", 2), button("−", "Zoom out", 0.5));
  }

  #move(...how) {
    this.map.move(...how);
    this.on.moved();
  }

  #listen() {
    const { canvas, map, on } = this;
    const pixelOf = (event) => [event.offsetX, event.offsetY].map((at) => Math.floor((at * map.width) / canvas.clientWidth));
    let drag = null;
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.#move(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), pixelOf(event));
    };
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      drag = { last: pixelOf(event), travelled: 0 };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const at = pixelOf(event);
      on.hovered(drag ? -1 : map.siteAt(at), event);
      if (!drag) return;
      const shift = [at[0] - drag.last[0], at[1] - drag.last[1]];
      drag = { last: at, travelled: drag.travelled + Math.hypot(...shift) };
      if (map.zoom > 1) this.#move(1, at, shift);
    };
    canvas.onpointerup = (event) => {
      const site = drag && drag.travelled < CLICK_SLIP * devicePixelRatio ? map.siteAt(pixelOf(event)) : -1;
      drag = null;
      if (site >= 0) on.clicked(site);
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = (event) => on.hovered(-1, event);
  }
}
