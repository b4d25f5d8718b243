// An animated GIF, which browsers can show but not write. Each frame has its own 256 colours.

const word = (value) => [value & 255, value >> 8];
const ascii = (text) => [...text].map((letter) => letter.charCodeAt(0));

/** The commonest colours, and for each pixel the nearest of them. Colours are told apart to 5 bits a channel. */
function reduce(data) {
  const bucketOf = (at) => ((data[at] >> 3) << 10) | ((data[at + 1] >> 3) << 5) | (data[at + 2] >> 3);
  const [counts, sums] = [new Uint32Array(32768), new Uint32Array(3 * 32768)];
  for (let at = 0; at < data.length; at += 4) {
    const bucket = bucketOf(at);
    counts[bucket]++;
    for (let channel = 0; channel < 3; channel++) sums[3 * bucket + channel] += data[at + channel];
  }
  const mean = (bucket) => [0, 1, 2].map((channel) => Math.round(sums[3 * bucket + channel] / counts[bucket]));
  const used = [...counts.keys()].filter((bucket) => counts[bucket]).sort((a, b) => counts[b] - counts[a]);
  const palette = used.slice(0, 256).map(mean);
  const nearest = new Uint8Array(32768);
  for (const bucket of used) {
    const [red, green, blue] = mean(bucket);
    const distances = palette.map(([r, g, b]) => (r - red) ** 2 + (g - green) ** 2 + (b - blue) ** 2);
    nearest[bucket] = distances.indexOf(Math.min(...distances));
  }
  const [table, indices] = [new Uint8Array(768), new Uint8Array(data.length / 4)];
  table.set(palette.flat());
  for (let place = 0; place < indices.length; place++) indices[place] = nearest[bucketOf(4 * place)];
  return [table, indices];
}

/** LZW with 8-bit symbols, cut into the format's blocks of at most 255 bytes. */
function compress(symbols) {
  const [CLEAR, END, FULL] = [256, 257, 4096];
  const [bytes, codes] = [[], new Uint16Array(FULL << 8)];
  let [next, width, pending, filled] = [END + 1, 9, 0, 0];
  const emit = (code) => {
    for (pending |= code << filled, filled += width; filled >= 8; filled -= 8, pending >>= 8) bytes.push(pending & 255);
    if (next >= 1 << width && width < 12) width++;
  };
  emit(CLEAR);
  let prefix = symbols[0];
  for (let place = 1; place < symbols.length; place++) {
    const key = (prefix << 8) | symbols[place];
    if (codes[key]) {
      prefix = codes[key];
      continue;
    }
    emit(prefix);
    if (next < FULL) codes[key] = next++;
    else {
      emit(CLEAR);
      codes.fill(0);
      [next, width] = [END + 1, 9];
    }
    prefix = symbols[place];
  }
  emit(prefix);
  emit(END);
  if (filled) bytes.push(pending);
  const blocks = [8];
  for (let at = 0; at < bytes.length; at += 255) blocks.push(Math.min(255, bytes.length - at), ...bytes.slice(at, at + 255));
  blocks.push(0);
  return Uint8Array.from(blocks);
}

export class Gif {
  #parts = [];

  add(canvas, hundredths) {
    const { width, height } = canvas;
    const size = [...word(width), ...word(height)];
    const [table, indices] = reduce(canvas.getContext("2d").getImageData(0, 0, width, height).data);
    const forever = [0x21, 0xff, 11, ...ascii("NETSCAPE2.0"), 3, 1, 0, 0, 0];
    if (!this.#parts.length) this.#parts.push(Uint8Array.of(...ascii("GIF89a"), ...size, 0x70, 0, 0, ...forever));
    const delay = [0x21, 0xf9, 4, 0, ...word(hundredths), 0, 0];
    this.#parts.push(Uint8Array.of(...delay, 0x2c, 0, 0, 0, 0, ...size, 0x87), table, compress(indices));
  }

  blob() {
    return new Blob([...this.#parts, Uint8Array.of(0x3b)]);
  }
}
