import assert from "node:assert/strict";
import { belongsToControl } from "spinleap/controls/keys";

/** @param {string} selector the one that it matches */
const control = (selector) => /** @type {Element} */ ({ matches: (list) => list.split(", ").includes(selector) });

Deno.test("a control keeps its keys only if the keyboard reached it", () => {
  for (
    const [key, selector] of [[" ", "button"], [" ", "select"], ["arrowleft", "input[type=range]"], [
      "arrowup",
      "canvas",
    ]]
  ) {
    assert.equal(belongsToControl(key, control(selector), false), true);
    assert.equal(belongsToControl(key, control(selector), true), false);
  }
  assert.equal(belongsToControl("arrowright", control("button"), false), false);
});

Deno.test("a text box keeps every key but a clicker's", () => {
  for (const key of [" ", "p", "arrowleft"]) {
    assert.equal(belongsToControl(key, control("input[type=text]"), true), true);
  }
  assert.equal(belongsToControl("pagedown", control("input[type=text]"), true), false);
});
