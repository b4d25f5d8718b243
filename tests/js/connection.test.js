import assert from "node:assert/strict";
import { Outbox } from "spinleap/connection/outbox";
import { BEAT_MS, Pulse } from "spinleap/connection/pulse";
import { meaningOf } from "spinleap/controls/undo";
import { sampleOf, thinned } from "spinleap/stage/samples";

Deno.test("a socket that goes silent is noticed within ten seconds, once, and is forgiven if it speaks", () => {
  const events = [];
  const pulse = new Pulse({
    ping: () => {},
    stalled: () => events.push("stalled"),
    revived: () => events.push("revived"),
  });
  for (let beat = 0; beat < 20; beat++) {
    pulse.beat();
    pulse.heard();
  }
  assert.deepEqual(events, []);
  for (let ms = BEAT_MS; ms <= 10_000; ms += BEAT_MS) pulse.beat();
  assert.deepEqual(events, ["stalled"]);
  pulse.beat();
  pulse.heard();
  assert.deepEqual(events, ["stalled", "revived"]);
});

Deno.test("a page that comes back sends the edits that the server has not heard, and nothing else", () => {
  const [store, sent] = [{}, []];
  const before = new Outbox(store);
  before.open(() => {}, 0);
  for (const message of [["set", "seed", 1], ["probe", 0, 0], ["patch", 2], ["reset"]]) before.send(message);
  before.forgetUpTo(1);
  const after = new Outbox(JSON.parse(JSON.stringify(store)));
  after.send(["view", "fit"]);
  after.open((message) => sent.push(message), 2);
  after.send(["undo"]);
  assert.deepEqual(sent, [["edit", 3, 0, ["reset"]], ["view", "fit"], ["edit", 4, 0, ["undo"]]]);
});

Deno.test("Undo and Redo have the usual keys of each system", () => {
  const pressed = [{ key: "z", ctrlKey: true }, { key: "Z", metaKey: true, shiftKey: true }, {
    key: "y",
    ctrlKey: true,
  }, { key: "z" }];
  assert.deepEqual(pressed.map(meaningOf), ["undo", "redo", "redo", null]);
});

Deno.test("a row of the server's is read as a sample, and thinning keeps both sides of a change", () => {
  const sample = { time: 1, density: [2, 3], error: [4], maxError: [5], meanField: 6, bias: [7, 8] };
  assert.deepEqual(sampleOf([1, 2, 3, 4, 5, 6, 7, 8], 2), sample);
  const samples = [0, 1, 2, 2, 3, 4, 5, 6, 7].map((time) => ({ time }));
  assert.deepEqual(thinned(samples, 2).map(({ time }) => time), [0, 2, 2, 4, 7]);
});
