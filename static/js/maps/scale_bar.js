// A bar of a round length, in the corner of a picture of a map.

import { roundUp } from "spinleap/dom";

const LEAST_SHARE = 0.12; // of the picture's width

/**
 * The bar's share of the picture's width, and its label.
 * @param {number} width The distance across the picture.
 * @param {string} unit Empty if the map does not say.
 */
export function scaleBar(width, unit) {
  const length = Number(roundUp(LEAST_SHARE * width).toPrecision(1));
  let [shown, name] = [length, unit];
  if (unit === "m" && length >= 1000) [shown, name] = [length / 1000, "km"];
  if (unit === "km" && length < 1) [shown, name] = [length * 1000, "m"];
  return {
    share: length / width,
    label: `${shown.toLocaleString("en", { maximumSignificantDigits: 1 })} ${name}`.trim(),
  };
}
