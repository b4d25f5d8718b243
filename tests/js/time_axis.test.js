import assert from "node:assert/strict";
import { TimeAxis } from "spinleap/stage/time_axis";

/** @param {[number, string][]} dates */
const axisOf = (dates) => new TimeAxis(dates.map(([time, date]) => [time, 0.5, date]));
/** @param {{ ticks: [number, string][] }} axis */
const labels = ({ ticks }) => ticks.map(([, label]) => label);

Deno.test("model time has round ticks, and fewer in less room", () => {
  assert.deepEqual(labels(new TimeAxis().ticks(19, 30)), ["0", "5", "10", "15", "20"]);
  assert.deepEqual(labels(new TimeAxis().ticks(19, 7)), ["0", "10", "20"]);
  assert.equal(new TimeAxis().ticks(0.3 * 10, 30).end, 3);
});

Deno.test("a survey's years label the axis, also beyond the last of them", () => {
  const axis = axisOf([[0, "1999"], [1, "2000"], [4, "2003"]]);
  assert.deepEqual(labels(axis.ticks(9, 30)), ["1999", "2001", "2003", "2005", "2007", "2009"]);
  assert.equal(axis.moment(2.5), "2001.5 (t = 2.50)");
});

Deno.test("days are counted on, whatever the unit of time", () => {
  const inWeeks = axisOf([[0, "2020-02-20"], [2, "2020-03-05"]]);
  assert.deepEqual(labels(inWeeks.ticks(4, 15)), ["2020-02-20", "2020-03-05", "2020-03-19"]);
});

Deno.test("other dates stand at their own times, as many as fit", () => {
  const axis = axisOf([[0, "spring"], [1, "summer"], [2, "autumn"], [3, "winter"]]);
  assert.deepEqual(axis.ticks(3, 30).ticks, [[0, "spring"], [1, "summer"], [2, "autumn"], [3, "winter"]]);
  assert.deepEqual(labels(axis.ticks(3, 9)), ["spring", "autumn"]);
  assert.equal(axis.moment(1), "t = 1.00");
});

Deno.test("numbers that do not keep step with time are not counted on", () => {
  assert.deepEqual(labels(axisOf([[0, "1990"], [1, "1991"], [2, "2005"]]).ticks(4, 30)), ["1990", "1991", "2005"]);
});

Deno.test("the clock speaks as the axis does", () => {
  const clock = (dates) => new TimeAxis(dates.map((date, time) => [2 * time, 0, date])).clock(26);
  const clocks = [[], ["1972", "1974"], ["2024-05-01", "2024-05-03"], ["0", "2"], ["5", "7"], ["May", "June"]].map(
    clock,
  );
  assert.deepEqual(clocks, ["t = 26.00", "1998.00", "2024-05-27", "t = 26.00", "date 31.00", "t = 26.00"]);
});
