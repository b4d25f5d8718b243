// The theme's colours, in the form that pixels take.

export function colour(name) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  return [1, 3, 5].map((place) => parseInt(hex.slice(place, place + 2), 16));
}

/** A colour as ImageData stores it, seen through a Uint32Array. */
export const pixel = ([red, green, blue], alpha = 255) => ((alpha << 24) | (blue << 16) | (green << 8) | red) >>> 0;

/** The names of a site's colours, by 2 × (on in the exact run) + (on in this run). */
export const stateColours = (off) => [off, "wrongly-on", "wrongly-off", "on"];

export const bitAt = (bytes, site) => (bytes[site >> 3] >> (7 - (site & 7))) & 1;

export const blend = (from, to, share) => from.map((channel, index) => Math.round(channel + share * (to[index] - channel)));

/** A run's colour in CSS. A second or third run of one method is paler. */
export const tintOf = ({ kind, repeat = 0 }) => `color-mix(in srgb, var(--${kind}) ${Math.max(100 / (1 + 0.8 * repeat), 40)}%, var(--card))`;

/** The pixel for each byte of a field. The bias comes as 128 + 127 ∛value, and `scale` gets the full colour. */
export function fieldColours(kind, off, scale) {
  const [none, on, above, below] = [off, "on", "wrongly-off", "wrongly-on"].map(colour);
  return Uint32Array.from({ length: 256 }, (_, byte) => {
    if (kind === "mean-field") return pixel(blend(none, on, byte / 255));
    const value = ((byte - 128) / 127) ** 3;
    return pixel(blend(none, value > 0 ? above : below, Math.min(Math.abs(value) / scale, 1)));
  });
}
