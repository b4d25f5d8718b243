// The past of one picture of a line. More is kept than is in sight, for when the timeline goes back.

const KEPT_BYTES = 2 ** 22;

export class Rows {
  constructor(width, inSight, blank) {
    const room = Math.max(Math.floor(KEPT_BYTES / width), inSight);
    Object.assign(this, { width, inSight, blank, ring: new Uint8Array(room * width), numbers: new Float64Array(room).fill(-1) });
    this.sight = new Uint8Array(inSight * width);
  }

  put(number, bytes) {
    const slot = number % this.numbers.length;
    this.ring.set(bytes, slot * this.width);
    this.numbers[slot] = number;
  }

  /** The rows in sight once `made` of them have been made. Any that are no longer kept are blank. */
  upTo(made) {
    const { width, inSight, sight } = this;
    for (let row = 0, number = Math.max(made - inSight, 0); number < made; row++, number++) {
      const slot = number % this.numbers.length;
      if (this.numbers[slot] === number) sight.set(this.ring.subarray(slot * width, (slot + 1) * width), row * width);
      else sight.fill(this.blank, row * width, (row + 1) * width);
    }
    return sight;
  }
}
