// A lattice, or a line against time: crisp when enlarged, and averaged when reduced.

import { colour, pixel, stateColours } from "spinleap/palette";

export const HISTORY_ROWS = 300;
const ONES = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll("0", "").length);

export class LatticePicture {
  constructor(canvas, columns, rows) {
    Object.assign(this, { canvas, columns, rows, rowBytes: (columns + 7) >> 3 });
    this.small = document.createElement("canvas");
  }

  /** Choose the pixels, for the canvas's size on screen and the present theme. */
  fit() {
    const { canvas, small, columns, rows } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => (size || 300) * devicePixelRatio);
    // Blocks of sites are averaged down to about one a pixel; the browser smooths what is left.
    const block = (sites, pixels) => [1, 2, 4].find((size) => sites / size <= 1.5 * pixels) ?? 8;
    [this.across, this.down] = [block(columns, width), block(rows, height)];
    [small.width, small.height] = [Math.ceil(columns / this.across), Math.ceil(rows / this.down)];
    canvas.width = small.width * Math.max(1, Math.ceil(width / small.width - 0.05));
    canvas.height = small.height * Math.max(1, Math.ceil(height / small.height - 0.05));
    this.image = new ImageData(small.width, small.height);
    this.colours = stateColours("off").map(colour);
  }

  /** Draw the first `filled` rows of a run's bits, lit where they differ from the exact run's. */
  draw(own, exact, filled = this.rows) {
    const pixels = new Uint32Array(this.image.data.buffer).fill(0);
    if (this.across * this.down === 1) this.#copy(pixels, own, exact, filled);
    else this.#average(pixels, own, exact, filled);
    this.small.getContext("2d").putImageData(this.image, 0, 0);
    const context = this.canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.globalCompositeOperation = "copy";
    context.drawImage(this.small, 0, 0, this.canvas.width, this.canvas.height);
  }

  #copy(pixels, own, exact, filled) {
    const { columns, rowBytes } = this;
    const colours = Uint32Array.from(this.colours, (rgb) => pixel(rgb));
    for (let row = 0, place = 0; row < filled; row++) {
      for (let column = 0; column < columns; column++) {
        const byte = row * rowBytes + (column >> 3);
        const shift = 7 - (column & 7);
        pixels[place++] = colours[(((exact[byte] >> shift) & 1) << 1) | ((own[byte] >> shift) & 1)];
      }
    }
  }

  #average(pixels, own, exact, filled) {
    const { across, down, columns, rowBytes } = this;
    const [[r0, g0, b0], [r1, g1, b1], [r2, g2, b2], [r3, g3, b3]] = this.colours;
    for (let top = 0, place = 0; top < filled; top += down) {
      const height = Math.min(down, filled - top);
      for (let left = 0; left < columns; left += across) {
        const mask = ((1 << across) - 1) << (8 - across - (left & 7));
        let [extra, missing, on] = [0, 0, 0];
        for (let row = 0, byte = top * rowBytes + (left >> 3); row < height; row++, byte += rowBytes) {
          const mine = own[byte] & mask;
          const theirs = exact[byte] & mask;
          extra += ONES[mine & ~theirs];
          missing += ONES[theirs & ~mine];
          on += ONES[mine & theirs];
        }
        const sites = height * Math.min(across, columns - left);
        const off = sites - extra - missing - on;
        const share = 1 / sites;
        pixels[place++] =
          0xff000000 |
          (((off * b0 + extra * b1 + missing * b2 + on * b3) * share + 0.5) << 16) |
          (((off * g0 + extra * g1 + missing * g2 + on * g3) * share + 0.5) << 8) |
          ((off * r0 + extra * r1 + missing * r2 + on * r3) * share + 0.5);
      }
    }
  }
}
