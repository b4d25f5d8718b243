// A lattice, or a line against time: crisp when enlarged, and averaged when reduced.

import { ONES, onGround } from "spinleap/maps/ground";
import { colour, pixel, stateColours } from "spinleap/palette";

export class LatticePicture {
  constructor(canvas, map) {
    Object.assign(this, { canvas, map, small: document.createElement("canvas") });
  }

  /** Choose the pixels, for the map's window and the present theme. Each cell gets a whole number of them.
   * `off` names the colour of a site that is off. On a map, `ground` has the pixel of each cell while all are off. */
  fit(off, ground) {
    const { canvas, small, map } = this;
    [small.width, small.height] = [map.across.cells, map.down.cells];
    canvas.width = small.width * Math.max(1, Math.ceil(map.width / small.width - 0.05));
    canvas.height = small.height * Math.max(1, Math.ceil(map.height / small.height - 0.05));
    this.image = new ImageData(small.width, small.height);
    [this.colours, this.ground] = [stateColours(off).map(colour), ground];
  }

  /** Draw the first `filled` rows of a run's bits, lit where they differ from the exact run's. */
  draw(own, exact, filled = Infinity) {
    const { across, down } = this.map;
    const bottom = Math.min(down.end, filled);
    this.#show((pixels) => (across.block * down.block === 1 ? this.#copy(pixels, own, exact, bottom) : this.#average(pixels, own, exact, bottom)));
  }

  /** Draw a field, which has a byte for each square of `grain` sites a side. */
  drawField(bytes, grain, colours, filled = Infinity) {
    const { across, down, columns, isLine } = this.map;
    const rowLength = Math.ceil(columns / grain);
    this.#show((pixels) => {
      for (let top = down.first, place = 0; top < Math.min(down.end, filled); top += down.block) {
        const row = (isLine ? top : Math.floor(top / grain)) * rowLength;
        for (let left = across.first; left < across.end; left += across.block) pixels[place++] = colours[bytes[row + ((left / grain) | 0)]];
      }
    });
  }

  #show(fill) {
    const [pixels, { ground }, off] = [new Uint32Array(this.image.data.buffer).fill(0), this, pixel(this.colours[0])];
    fill(pixels);
    if (ground) for (let place = 0; place < pixels.length; place++) pixels[place] = onGround(pixels[place], ground[place], off);
    this.small.getContext("2d").putImageData(this.image, 0, 0);
    const context = this.canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.globalCompositeOperation = "copy";
    if (this.map.isLine) context.setTransform(1, 0, 0, -1, 0, this.canvas.height); // time runs up, as in the paper
    context.drawImage(this.small, 0, 0, this.canvas.width, this.canvas.height);
  }

  #copy(pixels, own, exact, bottom) {
    const { across, down, rowBytes } = this.map;
    const colours = Uint32Array.from(this.colours, (rgb) => pixel(rgb));
    for (let row = down.first, place = 0; row < bottom; row++) {
      for (let column = across.first; column < across.end; column++) {
        const byte = row * rowBytes + (column >> 3);
        const shift = 7 - (column & 7);
        pixels[place++] = colours[(((exact[byte] >> shift) & 1) << 1) | ((own[byte] >> shift) & 1)];
      }
    }
  }

  #average(pixels, own, exact, bottom) {
    const { across, down, rowBytes } = this.map;
    const [[r0, g0, b0], [r1, g1, b1], [r2, g2, b2], [r3, g3, b3]] = this.colours;
    const bits = Math.min(across.block, 8);
    for (let top = down.first, place = 0; top < bottom; top += down.block) {
      const height = Math.min(down.block, bottom - top);
      for (let left = across.first; left < across.end; left += across.block) {
        const width = Math.min(across.block, across.end - left);
        const mask = ((1 << bits) - 1) << (8 - bits - (left & 7));
        let [extra, missing, on] = [0, 0, 0];
        for (let row = 0, first = top * rowBytes + (left >> 3); row < height; row++, first += rowBytes) {
          for (let byte = first, last = first + ((width + 7) >> 3); byte < last; byte++) {
            const mine = own[byte] & mask;
            const theirs = exact[byte] & mask;
            extra += ONES[mine & ~theirs];
            missing += ONES[theirs & ~mine];
            on += ONES[mine & theirs];
          }
        }
        const off = height * width - extra - missing - on;
        const share = 1 / (height * width);
        pixels[place++] =
          0xff000000 |
          (((off * b0 + extra * b1 + missing * b2 + on * b3) * share + 0.5) << 16) |
          (((off * g0 + extra * g1 + missing * g2 + on * g3) * share + 0.5) << 8) |
          ((off * r0 + extra * r1 + missing * r2 + on * r3) * share + 0.5);
      }
    }
  }
}
