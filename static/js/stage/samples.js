// The points of the traces, as the server keeps them. A change of sites has two at its time: before it, and after.

/** @typedef {{ time: number, density: number[], error: number[], maxError: number[], meanField: number, bias: number[] }} Sample */

/**
 * @param {number[]} row
 * @param {number} runs with the exact one, which has no error
 * @returns {Sample}
 */
export function sampleOf(row, runs) {
  const rest = [...row];
  const [[time], density, error, maxError, [meanField]] = [1, runs, runs - 1, runs - 1, 1].map((count) =>
    rest.splice(0, count)
  );
  return { time, density, error, maxError, meanField, bias: rest };
}

/**
 * About so many, evenly spread, with the last and with both sides of every change.
 * @template {{ time: number }} Point
 * @param {Point[]} samples
 * @param {number} most
 */
export function thinned(samples, most) {
  const stride = Math.ceil(samples.length / most);
  return samples.filter(({ time }, index) =>
    index % stride === 0 || index === samples.length - 1 || time === samples[index - 1].time ||
    time === samples[index + 1].time
  );
}
