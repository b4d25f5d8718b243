// What is written over each picture, and what a screen reader says of it.

import { percent, rounded } from "spinleap/dom";

function ofRun({ title, run, step }, { words }, { time, density, error, cautions, clamped }) {
  const share = `${percent(density[run])} ${words.on}`;
  const when = `At time ${time.toFixed(1)}.`;
  if (!run) return { figure: share, spoken: `${title}: ${share}`, more: when };
  const trouble = clamped[run] ? `clamped ${clamped[run].toLocaleString("en")}×` : cautions[run] && "clipped";
  const figure = `${percent(error[run - 1])} wrong`;
  const missing = (error[run - 1] + density[0] - density[run]) / 2;
  const split = `${percent(missing)} of the sites are wrongly ${words.off}, and ${percent(error[run - 1] - missing)} wrongly ${words.on}.`;
  const note = step ? `step ${rounded(step)}` : "";
  return { note, trouble, caution: cautions[run], figure, spoken: `${title}: ${share}, ${figure}`, more: `${when} ${split} ${cautions[run] ?? ""}` };
}

export function captionOf(panel, scene, frame) {
  if ("run" in panel) return ofRun(panel, scene, frame);
  if (panel.kind === "mean-field") {
    const figure = `${percent(frame.meanField)} ${scene.words.on}`;
    return { figure, spoken: `${panel.title}: ${figure}` };
  }
  const figure = percent(frame.bias[1]);
  const note = `up to ${percent(frame.biasScale)}`;
  return { note, figure, spoken: `${panel.title} of Euler: ${figure} on average`, more: `The largest so far is ${percent(frame.biasScale)}.` };
}
