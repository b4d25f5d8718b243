// A plot of some shares over time.

import { el, percent, rounded, setText } from "spinleap/dom";
import { nearestInTime } from "spinleap/stage/readout";
import { thinned } from "spinleap/stage/samples";
import { levelsOver } from "spinleap/stage/share_axis";
import { TimeAxis } from "spinleap/stage/time_axis";

const MOST_CORNERS = 300;
const MOST_NAMED_MARKS = 3;

/** Every run has died out or filled up, so the rest of the time span would stay empty. */
const isOver = ({ time, density }) => time > 0 && density.every((share) => share === 0 || share === 1);

export class Trace {
  constructor(kind, redraw, readout) {
    Object.assign(this, { kind, readout, pointer: null, axis: [], guide: null });
    [this.title, this.note, this.key, this.svg] = [el("h2"), el("span.quiet"), el("p.key"), el("svg", { role: "img" })];
    const plot = el("div.plot", {}, this.svg);
    this.element = el("section.card", {}, el("div.heading", {}, this.title, this.note), this.key, plot);
    readout.listenTo(plot, (pointer) => {
      this.pointer = pointer;
      redraw();
    });
    new ResizeObserver(([{ contentRect }]) => {
      this.size = contentRect.width ? [contentRect.width, contentRect.height, parseFloat(getComputedStyle(plot).fontSize)] : null;
      redraw();
    }).observe(plot);
  }

  /** Each line has a `name`, a `tint`, a `style` and a function to `read` it from a sample. Each dot is [time, share, name]. */
  begin(title, note, lines, dots = []) {
    setText(this.title, title);
    setText(this.note, note);
    this.note.title = note;
    Object.assign(this, { lines, dots, axesFor: null, axes: el("g"), now: el("line.now"), cursor: el("g.cursor") });
    this.paths = lines.map(({ tint, style = "solid", broad }) => el(`path.${style}${broad ? ".broad" : ""}`, { style: `stroke: ${tint}` }));
    this.start = el("circle.start", { r: 5 });
    this.svg.replaceChildren(this.axes, this.now, ...this.paths, this.start, this.cursor);
    const entry = ({ name, tint, style = "solid" }) => name && el("span", {}, el("i", { style: `border-top: 0.2em ${style} ${tint}` }), name);
    const isFirstOfItsName = (line) => line === lines.find(({ name }) => name === line.name);
    this.key.replaceChildren(...lines.filter(isFirstOfItsName).map(entry).filter(Boolean));
  }

  /** The vertical axis takes in the two shares of `axis`, if it has any, and a line marks the share `guide`. */
  spanShares(axis = [], guide = null) {
    Object.assign(this, { axis, guide });
  }

  /** The time axis reaches at least to `span` and to the last of any observations, whose dates it shows. */
  spanTime(span, observed) {
    Object.assign(this, { span, lastObserved: observed?.at(-1)[0] ?? 0, timeAxis: new TimeAxis(observed) });
  }

  /** `frame` is the present, which the timeline may have moved back among the samples. Each mark is [time, name]. */
  draw(samples, frame, marks) {
    if (!this.size) return;
    const shown = thinned(samples, MOST_CORNERS);
    const values = this.lines.map(({ read }) => shown.map(read));
    const hasBegun = frame.end > 0;
    const spanned = this.axis.length ? this.axis : hasBegun ? [0] : [0, 1];
    const all = [...spanned, this.guide ?? spanned[0], ...values.flat(), ...this.dots.map(([, share]) => share)];
    const latest = Math.max(samples.at(-1).time, this.lastObserved, marks.at(-1)?.[0] ?? 0);
    const [x, y] = this.#scales(Math.max(latest, isOver(samples.at(-1)) ? 0 : this.span), all, marks);
    this.start.style.display = hasBegun || !values.length ? "none" : "";
    if (!hasBegun) for (const [name, value] of Object.entries({ cx: x(0), cy: y(values[0]?.[0] ?? 0) })) this.start.setAttribute(name, value);
    this.paths.forEach((path, line) => {
      path.setAttribute("d", `M${shown.map(({ time }, index) => `${x(time).toFixed(1)},${y(values[line][index]).toFixed(1)}`).join("L")}`);
    });
    this.now.style.display = frame.time < frame.end ? "" : "none";
    for (const [name, value] of Object.entries({ x1: x(frame.time), x2: x(frame.time), y1: 0, y2: this.floor })) this.now.setAttribute(name, value);
    const present = this.lines.filter(({ name }) => name).map(({ name, read }) => `${name} ${percent(read(frame))}`);
    this.svg.setAttribute("aria-label", `Plot of ${this.title.textContent.toLowerCase()} over time. Now: ${present.join(", ")}.`);
    this.#readOut(samples, x, y);
  }

  /** Mark the sample that is nearest to the pointer, and give its values. */
  #readOut(samples, x, y) {
    if (!this.pointer) return this.cursor.replaceChildren();
    const time = (this.pointer.clientX - this.svg.getBoundingClientRect().left - x(0)) / (x(1) - x(0));
    const [sample, named] = [nearestInTime(samples, time), this.lines.filter(({ name }) => name)];
    const at = x(sample.time);
    const dots = named.map(({ read, tint }) => el("circle", { cx: at, cy: y(read(sample)), r: 3.5, style: `fill: ${tint}` }));
    this.cursor.replaceChildren(el("line", { x1: at, x2: at, y1: 0, y2: this.floor }), ...dots);
    const seen = this.dots.filter(([when]) => Math.abs(x(when) - x(time)) < 8).slice(0, 1);
    this.readout.show(this.timeAxis.moment(sample.time), [
      ...named.map(({ name, tint, read }) => ({ name, tint, value: percent(read(sample)) })),
      ...seen.map(([, share, date]) => ({ name: `Observed in ${date}`, tint: "var(--text)", value: percent(share) })),
    ], this.pointer);
  }

  /** The functions from time and share to pixels. The axes are drawn again when these change. */
  #scales(latest, shares, marks) {
    const [width, height, em] = this.size;
    const { end, ticks } = this.timeAxis.ticks(Math.max(this.span ? 0 : 2, latest), width / em - 4.1);
    const levels = levelsOver(shares, height > 14 * em ? 6 : height > 7 * em ? 4 : 3);
    this.floor = height - 1.7 * em;
    const x = (time) => 3.3 * em + ((width - 4.1 * em) * time) / end;
    const y = (share) => this.floor - ((height - 2.2 * em) * (share - levels[0])) / (levels.at(-1) - levels[0]);

    const key = String([...this.size, end, ...ticks, ...levels, this.guide, ...marks]);
    if (key !== this.axesFor) {
      this.axesFor = key;
      this.axes.replaceChildren(
        ...levels.flatMap((share) => [
          el("line", { x1: x(0), x2: x(end), y1: y(share), y2: y(share) }),
          el("text", { x: 2.9 * em, y: y(share) + 0.3 * em, "text-anchor": "end" }, `${rounded(100 * share).replace("-", "−")}%`),
        ]),
        ...(this.guide === null ? [] : [
          el("line.guide", { x1: x(0), x2: x(end), y1: y(this.guide), y2: y(this.guide) }),
          el("text.guide", { x: x(end), y: y(this.guide) - 0.3 * em, "text-anchor": "end" }, `${rounded(100 * this.guide)}%`),
        ]),
        ...ticks.map(([time, label]) => {
          const anchor = x(time) + 0.25 * em * label.length > width + 0.5 * em ? "end" : "middle";
          return el("text", { x: x(time), y: height - 0.35 * em, "text-anchor": anchor }, label);
        }),
        ...marks.map(([time, name]) => el("line.mark", { x1: x(time), x2: x(time), y1: 0.5 * em, y2: this.floor }, el("title", {}, name))),
        ...marks.slice(-MOST_NAMED_MARKS).map(([time, name], index) => {
          const side = x(time) > 0.6 * width ? -1 : 1;
          return el("text.mark", { x: x(time) + side * 0.3 * em, y: (1.4 + index) * em, "text-anchor": side > 0 ? "start" : "end" }, name);
        }),
        ...this.dots.map(([time, share, name]) => el("circle", { cx: x(time), cy: y(share), r: 4 }, el("title", {}, name))),
      );
    }
    return [x, y];
  }
}
