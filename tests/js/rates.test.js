import assert from "node:assert/strict";
import { around, spoken } from "spinleap/controls/rates";

Deno.test("a mistake is found by characters, however JavaScript counts them", () => {
  assert.deepEqual(around("𝛽 * w + 1", { start: 4, end: 5, reason: "" }), ["𝛽 * ", "w", " + 1"]);
});

Deno.test("equilibria are spoken with their stability", () => {
  const equilibria = [{ density: 0, potential: 0, stable: true }, { density: 0.25, potential: 0.25, stable: false }];
  assert.equal(spoken(equilibria), "The mean field rests at 0.0% (stable), 25.0% (unstable).");
});
