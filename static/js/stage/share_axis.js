// The vertical axis of a trace.

import { roundUp } from "spinleap/dom";

const LEAST_RANGE = 0.002;

/**
 * Round shares, evenly spaced, that take in all of `shares`.
 * @param {number[]} shares
 * @param {number} gaps about how many there is room for
 * @returns {number[]}
 */
export function levelsOver(shares, gaps) {
  const [least, most] = [Math.min(...shares), Math.max(...shares)];
  const gap = roundUp(Math.max(most - least, LEAST_RANGE) / gaps);
  const lowest = Math.floor(least / gap + 0.1); // a slight dip below a level does not earn another
  const highest = Math.max(lowest + 2, Math.ceil(most / gap - 1e-9));
  return Array.from({ length: highest - lowest + 1 }, (_, index) => (lowest + index) * gap);
}
