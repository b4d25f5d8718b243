// The part of the sites that is in sight. All panels share one view, so they zoom and pan together.
// A spot is a point of a picture, as shares of its width and height. A place is in the sites' own units.

import { clamp } from "spinleap/dom";

export class View {
  zoom = 1;
  centre = [0, 0];
  half = [0.5, 0.5]; // of the width and the height of all sites
  margin = 0;

  constructor(mostZoom) {
    this.mostZoom = mostZoom;
  }

  /** Pixels for each unit. */
  get scale() {
    const [across, down] = this.half.map((half) => 2 * half + this.margin);
    return this.zoom * Math.min(this.width / across, this.height / down);
  }

  /** Zoom about a spot, and then move by shares of the picture. */
  move(factor, [x, y] = [0.5, 0.5], [dx, dy] = [0, 0]) {
    const before = this.scale;
    this.zoom = clamp(this.zoom * factor, 1, this.mostZoom);
    const shrink = 1 / before - 1 / this.scale;
    const shift = [this.width * ((x - 0.5) * shrink - dx / this.scale), this.height * ((0.5 - y) * shrink + dy / this.scale)];
    const room = this.half.map((half) => (half + this.margin) * (1 - 1 / this.zoom));
    this.centre = this.centre.map((at, axis) => clamp(at + shift[axis], -room[axis], room[axis]));
  }

  placeAt([x, y]) {
    return [this.centre[0] + ((x - 0.5) * this.width) / this.scale, this.centre[1] - ((y - 0.5) * this.height) / this.scale];
  }
}
