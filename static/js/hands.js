// What a mouse, fingers or the keyboard do to the pictures: look, zoom, pan, paint, and remove habitat.

import { newGesture } from "spinleap/connection/outbox";
import { clamp } from "spinleap/dom";
import { Tip } from "spinleap/tip";
import { Tools } from "spinleap/tools";

const CLICK_SLIP = 6; // pixels
const FINGER = 12; // pixels by which a finger may miss a patch
const TAP_MS = 400; // a finger that stays longer is looking at a site
const PHONE = "(max-width: 820px)";
const STROKE_MS = { paint: 40, clear: 120 }; // between the strokes of one drag; clearing makes a new model
const KEY_STRIDE = 0.025; // of a picture
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LENSES = { "+": 2, "=": 2, "-": 0.5 };

export class Hands {
  #down = new Map(); // the spot of each pointer that is pressed
  #travelled = 0;
  #pressedAt = 0;
  #stroke = null;
  #keySpot = [0.5, 0.5];

  /** `hold` pauses the run until the pointer lifts, so that a stroke is one change at one moment. */
  constructor(panels, send, hold) {
    Object.assign(this, { panels, send, hold });
    this.tip = new Tip(panels, send);
    this.tools = new Tools((factor) => this.#move(factor), (brush) => panels.row.classList.toggle("painting", brush !== null), () => send(["restore"]));
  }

  listenTo(card) {
    const { canvas } = card;
    const spotOf = (event) => [event.offsetX / canvas.clientWidth, event.offsetY / canvas.clientHeight];
    canvas.onwheel = (event) => {
      if (event.deltaY > 0 && this.panels.map.zoom === 1) return; // so that the page still scrolls
      event.preventDefault();
      this.#move(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), spotOf(event));
    };
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.#pressedAt = event.timeStamp;
      this.#press(event.pointerId, spotOf(event));
      if (event.pointerType === "touch") this.#point(card, spotOf(event), true, FINGER);
    };
    canvas.onpointermove = (event) => {
      if (this.#down.has(event.pointerId)) this.#drag(event.pointerId, spotOf(event), canvas);
      if (event.pointerType === "touch") this.#point(card, spotOf(event), this.panels.map.zoom === 1, FINGER);
      else this.#point(card, spotOf(event), !this.#down.size);
    };
    canvas.onpointerup = (event) => this.#lift(event, card, spotOf(event));
    canvas.onpointercancel = (event) => this.#lift(event, card, null);
    canvas.onpointerleave = (event) => event.pointerType === "touch" || this.#point(card, null);
    canvas.onblur = () => this.#point(card, null);
    canvas.onkeydown = (event) => this.#key(event, card);
    return card;
  }

  #move(...how) {
    this.panels.map.move(...how);
    this.panels.refit();
  }

  #point(card, spot, withTip = false, slip = undefined) {
    const { panels, tools } = this;
    const painting = tools.brush !== null;
    for (const other of panels.shown) other.point((painting || slip || other !== card) && spot, painting ? tools.radius : 0.012);
    const site = spot && withTip && !painting ? panels.map.siteAt(spot, slip) : -1;
    panels.row.classList.toggle("pointing", site >= 0 && tools.tool === "remove");
    this.tip.show(card, site, spot);
  }

  #press(id, spot) {
    this.#travelled = this.#down.size ? Infinity : 0;
    this.#down.set(id, spot);
    this.#stroke = this.tools.brush !== null && this.#down.size === 1 ? { from: spot, at: -Infinity, gesture: newGesture() } : null;
    if (!this.#stroke) return;
    this.hold();
    this.#paint(spot);
  }

  #drag(id, spot, canvas) {
    const last = this.#down.get(id);
    const shift = [spot[0] - last[0], spot[1] - last[1]];
    const other = [...this.#down].find(([key]) => key !== id)?.[1];
    this.#down.set(id, spot);
    this.#travelled += Math.hypot(...shift) * canvas.clientWidth;
    if (other) {
      const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      this.#move(apart(spot) / apart(last), other);
    } else if (this.#stroke) {
      if (performance.now() - this.#stroke.at > STROKE_MS[this.tools.brush?.[0]]) this.#paint(spot);
    } else if (this.panels.map.zoom > 1) this.#move(1, spot, shift);
  }

  #lift(event, card, spot) {
    if (!this.#down.delete(event.pointerId)) return;
    const clicked = spot && this.#travelled < CLICK_SLIP;
    const [touch, tapped] = [event.pointerType === "touch", clicked && event.timeStamp - this.#pressedAt < TAP_MS];
    const enlarges = tapped && this.tools.tool === "look" && this.panels.shown.length > 1 && matchMedia(PHONE).matches;
    if (this.#stroke && spot && this.#travelled) this.#paint(spot);
    else if (enlarges) this.panels.enlarge(card.enlarged ? null : card);
    else if (clicked) this.#togglePatch(spot, touch ? FINGER : undefined);
    if (touch || enlarges) this.#point(card, clicked && !enlarges && !this.#stroke ? spot : null, true, FINGER);
    this.#stroke = null;
  }

  #paint(to, from = this.#stroke.from) {
    const { map } = this.panels;
    const radius = map.placeAt([this.tools.radius, 0])[0] - map.placeAt([0, 0])[0];
    const [[request, flag], stroke] = [this.tools.brush, [...map.placeAt(from), ...map.placeAt(to), radius]];
    if (request === "clear") this.send(["clear", stroke, flag], this.#stroke?.gesture);
    else this.send(["paint", stroke, flag], this.#stroke?.gesture);
    if (this.#stroke) Object.assign(this.#stroke, { from: to, at: performance.now() });
  }

  #togglePatch(spot, slip) {
    const site = this.tools.tool === "remove" ? this.panels.map.siteAt(spot, slip) : -1;
    if (site >= 0) this.send(["patch", site]);
  }

  #key(event, card) {
    const slip = KEY_STRIDE * card.canvas.clientWidth;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) {
      const wanted = this.#keySpot.map((at, axis) => at + KEY_STRIDE * ARROWS[event.key][axis]);
      this.#keySpot = wanted.map((at) => clamp(at, 0, 0.999));
      this.#move(1, undefined, this.#keySpot.map((at, axis) => 4 * (at - wanted[axis]))); // at an edge, pan
    } else if (event.key in LENSES) this.#move(LENSES[event.key], this.#keySpot);
    else if (event.key !== "Enter") return;
    else if (this.tools.brush === null) this.#togglePatch(this.#keySpot, slip);
    else this.#paint(this.#keySpot, this.#keySpot);
    event.preventDefault();
    this.#point(card, this.#keySpot, true, slip);
  }
}
