import assert from "node:assert/strict";
import { firstPhase, phaseAfter, verdict } from "spinleap/lessons/phases";
import { chosenByKind } from "spinleap/stage/chosen";

/** @param {import("spinleap/lessons/phases").Asking} step */
function phasesOf(step) {
  const phases = [firstPhase(step)];
  for (let next; (next = phaseAfter(step, phases[phases.length - 1]));) phases.push(next);
  return phases;
}

Deno.test("the forward key never shows an answer before its run, and never stops for nothing", () => {
  assert.deepEqual(phasesOf({ choices: ["Yes", "No"], answer: "Because" }), ["predicting", "watching", "answered"]);
  assert.deepEqual(phasesOf({ choices: ["Yes", "No"], answer: "" }), ["predicting", "answered"]);
  assert.deepEqual(phasesOf({ choices: [], answer: "Because" }), ["watching", "answered"]);
  assert.deepEqual(phasesOf({ choices: [], answer: "" }), ["answered"]);
});

Deno.test("only the right prediction gets a tick", () => {
  assert.match(verdict("No", "No"), /✓/);
  assert.equal(verdict("No", "Yes"), "You predicted “Yes”");
});

Deno.test("a step shows the next panel of each kind that it names, and never nothing", () => {
  const panels = ["exact 0", "euler 1", "euler 2"];
  /** @param {string[]} kinds */
  const shown = (kinds) => chosenByKind(panels, kinds, (panel) => panel.split(" ")[0]);
  assert.deepEqual(shown(["euler", "exact"]), ["euler 1", "exact 0"]);
  assert.deepEqual(shown(["euler", "euler", "euler"]), ["euler 1", "euler 2"]);
  assert.deepEqual(shown(["midpoint"]), panels);
  assert.deepEqual(shown([]), panels);
});
