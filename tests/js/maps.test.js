import assert from "node:assert/strict";
import { onGround } from "spinleap/maps/ground";
import { scaleBar } from "spinleap/maps/scale_bar";

Deno.test("a scale bar has a round length, in the unit that suits it", () => {
  assert.deepEqual(scaleBar(32, "km"), { share: 5 / 32, label: "5 km" });
  assert.deepEqual(scaleBar(40_000, "m"), { share: 0.125, label: "5 km" });
  assert.deepEqual(scaleBar(1.5, "km"), { share: 0.2 / 1.5, label: "200 m" });
  assert.deepEqual(scaleBar(10_000, ""), { share: 0.2, label: "2,000" });
});

Deno.test("a block that is partly sea keeps the share of its sites that are on", () => {
  const [off, sea, halfSea, halfOn] = [0xff808080, 0xffffffff, 0xffc0c0c0, 0xff404040];
  assert.equal(onGround(off, sea, off), sea);
  assert.equal(onGround(halfOn, off, off), halfOn);
  assert.equal(onGround(halfOn, halfSea, off) >>> 0, 0xff808080);
});
