// What lies under a run on a map: habitat, other land, cells with no data, and habitat that has been cleared.

import { unpack } from "spinleap/dom";
import { colour, pixel } from "spinleap/palette";

/** The number of bits that are set in each byte. */
export const ONES = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll("0", "").length);

/** @typedef {{first: number, block: number, cells: number, end: number}} Axis */

export class Ground {
  /** Each of these has a bit for each cell, in the form of a run's picture. Null stands for all cells. */
  /** @type {Uint8Array | null} */
  habitat = null;
  /** @type {Uint8Array | null} */
  land = null;
  /** Cells that are no sites, but are shown as cleared. @type {Uint8Array | null} */
  felled = null;
  /** Null while nothing is cleared. @type {Uint8Array | null} */
  cleared = null;
  isMap = false;

  /** @param {{isMap?: boolean, habitat?: object, land?: object, felled?: object}} layout */
  begin({ isMap = false, habitat, land, felled }) {
    this.isMap = isMap;
    [this.habitat, this.land, this.felled] = [habitat, land, felled].map((bits) =>
      bits ? unpack(Uint8Array, bits) : null
    );
  }

  /** @param {object | null} bits */
  clear(bits) {
    this.cleared = bits ? unpack(Uint8Array, bits) : null;
  }

  /** The name of the colour of a site that is off. */
  get off() {
    return this.isMap ? "off-patch" : "off";
  }

  /** The legend's further entries, as pairs of the name of a colour and its meaning. */
  get key() {
    const cleared = this.cleared || this.isMap; // or the first stroke would move the pictures under the brush
    return [...(this.habitat ? [["bare", "no habitat"]] : []), ...(cleared ? [["cleared", "cleared"]] : [])];
  }

  /**
   * The pixel for each block of cells in sight, were all its sites off; or null if they would all be alike.
   * @param {{across: Axis, down: Axis, rowBytes: number, isLine: boolean}} map
   */
  pixels({ across, down, rowBytes, isLine }) {
    const { habitat, land, felled, cleared } = this;
    if (isLine || !(habitat || cleared)) return null;
    const colours = [this.off, "cleared", "bare", "card"].map(colour);
    const pixels = new Uint32Array(across.cells * down.cells);
    for (let top = down.first, place = 0; top < down.end; top += down.block) {
      const height = Math.min(down.block, down.end - top);
      for (let left = across.first; left < across.end; left += across.block) {
        const width = Math.min(across.block, across.end - left);
        const [all, first] = [height * width, top * rowBytes + (left >> 3)];
        const bits = Math.min(across.block, 8);
        const mask = ((1 << bits) - 1) << (8 - bits - (left & 7));
        const sites = habitat ? countBits(habitat, first, rowBytes, height, width, mask) : all;
        const gone = cleared ? countBits(cleared, first, rowBytes, height, width, mask) : 0;
        const dry = land ? countBits(land, first, rowBytes, height, width, mask) : all;
        const strip = felled ? countBits(felled, first, rowBytes, height, width, mask) : 0;
        pixels[place++] = mixed(colours, sites - gone, gone + strip, dry - sites - strip, all - dry);
      }
    }
    return pixels;
  }
}

/**
 * How many bits are set in a block of cells. `mask` picks its bits from each byte, of which it has the `first`.
 * @param {Uint8Array} bytes @param {number} first @param {number} rowBytes
 * @param {number} height @param {number} width @param {number} mask
 */
function countBits(bytes, first, rowBytes, height, width, mask) {
  let count = 0;
  for (let row = 0; row < height; row++, first += rowBytes) {
    for (let byte = first; byte < first + ((width + 7) >> 3); byte++) count += ONES[bytes[byte] & mask];
  }
  return count;
}

/**
 * The pixel of four colours, in these proportions.
 * @param {number[][]} colours @param {number} a @param {number} b @param {number} c @param {number} d
 */
function mixed([first, second, third, fourth], a, b, c, d) {
  const channel = (/** @type {number} */ k) =>
    Math.round((a * first[k] + b * second[k] + c * third[k] + d * fourth[k]) / (a + b + c + d));
  return pixel([channel(0), channel(1), channel(2)]);
}

/**
 * A pixel that was worked out as if all cells were sites, corrected for the ground that is really there.
 * @param {number} drawn @param {number} ground @param {number} off
 */
export function onGround(drawn, ground, off) {
  if (ground === off) return drawn;
  if (drawn === off) return ground;
  let result = 0xff000000;
  for (let shift = 0; shift < 24; shift += 8) {
    const level = ((drawn >> shift) & 255) + ((ground >> shift) & 255) - ((off >> shift) & 255);
    result |= Math.min(Math.max(level, 0), 255) << shift;
  }
  return result;
}
