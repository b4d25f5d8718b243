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
