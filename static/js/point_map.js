// Which site owns each pixel, so that a frame costs one look-up for each pixel however many sites there are.

import { unpack } from "spinleap/dom";
import { colour } from "spinleap/palette";
import { View } from "spinleap/view";

export class PointMap extends View {
  constructor(layout) {
    super(500);
    this.places = unpack(Float32Array, layout.places); // within ±0.5
    this.areas = unpack(Float32Array, layout.areas);
    this.links = unpack(Int32Array, layout.links);
    this.labels = layout.labels;
    // Discs are in proportion to area, and a typical one just clears its neighbours.
    const total = this.areas.reduce((sum, area) => sum + area, 0);
    const largest = this.areas.reduce((most, area) => Math.max(most, area), 0);
    const typical = Math.min(Math.sqrt(0.085 / this.areas.length), 0.45 * layout.spacing) * (this.links.length ? 0.6 : 1);
    this.radiusScale = Math.min(typical * Math.sqrt(this.areas.length / total), 0.035 / Math.sqrt(largest));
    this.margin = 0.02 + 2 * this.radiusScale * Math.sqrt(largest);
    this.largestFirst = Uint32Array.from(this.areas.keys()).sort((a, b) => this.areas[b] - this.areas[a]);
    this.half = [0, 1].map((axis) => this.places.reduce((most, at, k) => (k % 2 === axis ? Math.max(most, at) : most), 0));
    this.backdrop = document.createElement("canvas");
  }

  /** Removed patches are laid first, so that they hide none that remain. */
  lay(width, height, isRemoved) {
    Object.assign(this, { width, height });
    const scale = this.scale;
    const xOf = (site) => width / 2 + (this.places[2 * site] - this.centre[0]) * scale;
    const yOf = (site) => height / 2 - (this.places[2 * site + 1] - this.centre[1]) * scale;
    const owner = (this.owner = new Int32Array(width * height).fill(-1));
    const cover = (this.cover = new Uint8Array(width * height));
    const smallest = (this.areas.length > 20_000 ? 0.6 : 1.1) * devicePixelRatio;
    for (const site of [...this.largestFirst.filter(isRemoved), ...this.largestFirst.filter((site) => !isRemoved(site))]) {
      const [x, y] = [xOf(site), yOf(site)];
      // Discs grow more slowly than the zoom, so that zooming in parts those that overlap.
      const reach = 0.5 + Math.max((this.radiusScale * Math.sqrt(this.areas[site]) * scale) / this.zoom ** 0.4, smallest);
      for (let row = Math.max(0, Math.floor(y - reach)); row < Math.min(height, y + reach); row++) {
        for (let column = Math.max(0, Math.floor(x - reach)); column < Math.min(width, x + reach); column++) {
          const inside = reach - Math.sqrt((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2);
          const place = row * width + column;
          if (inside > (cover[place] ? 0.4 : 0)) {
            owner[place] = site;
            cover[place] = Math.max(255 * Math.min(inside, 1), 1, 0.7 * cover[place]);
          }
        }
      }
    }
    this.#drawLinks(xOf, yOf);
  }

  #drawLinks(xOf, yOf) {
    if (!this.links.length) return;
    const { backdrop, links } = this;
    [backdrop.width, backdrop.height] = [this.width, this.height];
    const context = backdrop.getContext("2d");
    context.strokeStyle = `rgba(${colour("quiet")}, 0.45)`;
    context.lineWidth = devicePixelRatio * (links.length > 10_000 ? 0.3 : 0.8);
    for (let link = 0; link < links.length; link += 2) {
      context.beginPath();
      context.moveTo(xOf(links[link]), yOf(links[link]));
      context.lineTo(xOf(links[link + 1]), yOf(links[link + 1]));
      context.stroke();
    }
  }

  /** The site at a spot, or else the closest within `slip` pixels; -1 if there is none. */
  siteAt([across, down], slip = 4) {
    const [x, y] = [Math.floor(across * this.width), Math.floor(down * this.height)];
    slip = Math.ceil(slip * devicePixelRatio);
    let [found, closest] = [-1, Infinity];
    for (let row = Math.max(0, y - slip); row <= Math.min(this.height - 1, y + slip); row++) {
      for (let column = Math.max(0, x - slip); column <= Math.min(this.width - 1, x + slip); column++) {
        const [site, distance] = [this.owner[row * this.width + column], Math.hypot(column - x, row - y)];
        if (site >= 0 && distance < closest) [found, closest] = [site, distance];
      }
    }
    return found;
  }
}
