// The window of a lattice, or of a line against time, that is in sight.

import { clamp } from "spinleap/dom";
import { View } from "spinleap/view";

const FEWEST_SITES = 12; // across a picture

export class LatticeMap extends View {
  constructor({ kind, columns, rows }) {
    super(Math.max(1, columns / FEWEST_SITES));
    Object.assign(this, { columns, rows, isLine: kind === "line", rowBytes: (columns + 7) >> 3 });
    this.half = [columns / 2, this.isLine ? 0 : rows / 2];
  }

  /** Along each axis: the `first` site in sight, the `block` of sites that makes a cell, and the `cells`. */
  lay(width, height) {
    Object.assign(this, { width, height });
    const axis = (sites, zoom, middle, pixels) => {
      // Blocks of sites are averaged down to about one a pixel; the browser smooths what is left.
      const block = 2 ** Math.max(0, Math.ceil(Math.log2(sites / zoom / (1.5 * pixels))));
      const cells = Math.ceil(sites / zoom / block);
      const first = block * clamp(Math.round((sites / 2 + middle) / block - cells / 2), 0, Math.ceil(sites / block) - cells);
      return { first, block, cells, end: Math.min(first + block * cells, sites) };
    };
    this.across = axis(this.columns, this.zoom, this.centre[0], width);
    this.down = axis(this.rows, this.isLine ? 1 : this.zoom, -this.centre[1], height);
  }

  /** As a column and a row, counted from the middle of the first site. */
  placeAt([x, y]) {
    const along = ({ first, block, cells }, share) => first + share * block * cells - 0.5;
    return [along(this.across, x), this.isLine ? 0 : along(this.down, y)];
  }

  siteAt(spot) {
    const [column, row] = this.placeAt(spot).map(Math.round);
    return clamp(row, 0, this.rows - 1) * this.columns + clamp(column, 0, this.columns - 1);
  }
}
