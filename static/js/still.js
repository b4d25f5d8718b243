// The pictures as one image, with their headings, the legend and the time, and the traces if they are wanted.

import { colour } from "spinleap/palette";
import { paintTrace } from "spinleap/sharing/trace_image";
import { TimeAxis } from "spinleap/stage/time_axis";

const css = (name) => `rgb(${colour(name)})`;

/** `side` is the width of each picture, in pixels. */
export function still(panels, side, traces = null) {
  const { shown, map, frame } = panels;
  const em = Math.round(side / 22);
  const columns = Number(panels.row.style.getPropertyValue("--columns"));
  const tall = Math.round((side * map.height) / map.width);
  const [across, down] = [side + em, tall + 3.6 * em];
  const canvas = document.createElement("canvas");
  const [plots, picturesEnd] = [traces?.plots ?? [], Math.ceil(shown.length / columns) * down + 2.6 * em];
  const beside = columns === 1 && plots.length > 0; // a lone picture has its traces at its side
  const [plotsAbreast, plotHeight] = [Math.min(plots.length, columns), beside ? down / plots.length : 14 * em];
  const [plotsLeft, plotsTop] = beside ? [across + em, 0.2 * em] : [em, picturesEnd];
  canvas.width = (beside ? 2.5 : columns) * across + em;
  canvas.height = picturesEnd + (plots.length && !beside ? Math.ceil(plots.length / plotsAbreast) * plotHeight : 0);
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const write = (text, x, y, tint, weight = 400, align = "left") => {
    Object.assign(context, { font: `${weight} ${em}px ${getComputedStyle(document.body).fontFamily}`, fillStyle: css(tint), textAlign: align });
    context.fillText(text, x, y);
    return x + context.measureText(text).width;
  };
  context.fillStyle = css("card");
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.imageSmoothingQuality = "high";

  shown.forEach((card, index) => {
    const [x, y] = [em + (index % columns) * across, Math.floor(index / columns) * down];
    write(card.panel.title, x, y + 1.6 * em, card.panel.kind, 700);
    write(card.figure.textContent, x + side, y + 1.6 * em, "text", 600, "right");
    write([card.note.textContent, card.trouble.textContent].filter(Boolean).join(", "), x, y + 2.9 * em, "quiet");
    context.imageSmoothingEnabled = side < 2 * card.canvas.width;
    context.drawImage(card.canvas, x, Math.round(y + 3.6 * em), side, tall);
  });
  if (panels.bar) {
    const bottom = down - 0.6 * em;
    write(panels.bar.label, 1.5 * em, bottom - 0.35 * em, "text");
    context.fillRect(1.5 * em, bottom, panels.bar.share * side, Math.max(2, em / 8));
  }
  const baseline = picturesEnd - 0.9 * em;
  const legendWidth = panels.key.reduce((sum, [, text]) => sum + context.measureText(text).width + 2.2 * em, em);
  const shrink = Math.min(1, (canvas.width - 6.5 * em) / legendWidth); // a film of one picture is narrow
  context.setTransform(shrink, 0, 0, shrink, em * (1 - shrink), baseline * (1 - shrink));
  let x = em;
  for (const [name, text] of panels.key) {
    context.fillStyle = css(name);
    context.fillRect(x, baseline - 0.8 * em, 0.85 * em, 0.85 * em);
    x = write(text, x + 1.2 * em, baseline, "text") + em;
  }
  context.resetTransform();
  write(new TimeAxis(panels.scene.observed).moment(frame.time), canvas.width - em, baseline, "text", 600, "right");
  plots.forEach((plot, index) => {
    const width = (canvas.width - plotsLeft) / plotsAbreast;
    const [left, top] = [plotsLeft + (index % plotsAbreast) * width, plotsTop + Math.floor(index / plotsAbreast) * plotHeight];
    paintTrace(context, plot, () => traces.draw(), { left, top, width: width - em, height: plotHeight - 0.5 * em, em });
  });
  return canvas;
}
