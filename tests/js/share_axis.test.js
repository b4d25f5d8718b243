import assert from "node:assert/strict";
import { levelsOver } from "spinleap/stage/share_axis";

/** @param {number[]} shares */
const percents = (shares, gaps = 6) => levelsOver(shares, gaps).map((level) => Number((100 * level).toFixed(6)));

Deno.test("levels are round, take in every share, and are fewer in less room", () => {
  assert.deepEqual(percents([0, 0.27]), [0, 5, 10, 15, 20, 25, 30]);
  assert.deepEqual(percents([0, 0.27], 3), [0, 10, 20, 30]);
  assert.deepEqual(percents([-0.03, 0.04], 4), [-4, -2, 0, 2, 4]);
});

Deno.test("a lesson's axis ends where it says, whatever the rounding of its ends", () => {
  assert.deepEqual(percents([0.6, 0.8], 4), [60, 65, 70, 75, 80]);
  assert.deepEqual(percents([0, 0.3]), [0, 5, 10, 15, 20, 25, 30]);
  assert.deepEqual(percents([0, 1], 3), [0, 50, 100]);
});

Deno.test("a trace that stays at zero still has an axis", () => {
  assert.deepEqual(percents([0], 3), [0, 0.1, 0.2]);
});
