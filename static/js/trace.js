// Shares of the sites over time. The history is thinned as it grows, so it stays whole and small.

import { el, rounded, roundUp, setText } from "spinleap/dom";

const MOST_POINTS = 400;

export class Trace {
  constructor(redraw) {
    [this.title, this.note, this.svg] = [el("h2"), el("span.quiet"), el("svg", { role: "img" })];
    const plot = el("div.plot", {}, this.svg);
    this.element = el("section.card", {}, el("div.heading", {}, this.title, this.note), plot);
    new ResizeObserver(([{ contentRect }]) => {
      this.size = [contentRect.width, contentRect.height, parseFloat(getComputedStyle(plot).fontSize)];
      redraw();
    }).observe(plot);
  }

  /** Each line is {tint, dashed}, and each dot [time, share, name]. */
  begin(title, note, lines, dots = []) {
    setText(this.title, title);
    setText(this.note, note);
    this.svg.setAttribute("aria-label", `Plot of ${title.toLowerCase()} over time`);
    Object.assign(this, { dots, points: [], gap: 0, axesFor: null, axes: el("g") });
    this.top = Math.max(0, ...dots.map(([, share]) => share));
    this.paths = lines.map(({ tint, dashed }) => el(dashed ? "path.dashed" : "path", { style: `stroke: var(--${tint})` }));
    this.svg.replaceChildren(this.axes, ...this.paths.toReversed());
  }

  add(time, shares) {
    const { points } = this;
    // The newest point is always there, and stays once it is a gap beyond the one before.
    if (points.length > 1 && points.at(-1).time - points.at(-2).time < this.gap) points.pop();
    points.push({ time, shares });
    this.top = Math.max(this.top, ...shares);
    if (points.length > MOST_POINTS) {
      this.points = points.filter((_, index) => index % 2 === 0);
      this.gap = time / this.points.length;
    }
  }

  draw() {
    if (!this.size || !this.points?.length) return;
    const [width, height, em] = this.size;
    const latest = Math.max(1.02 * this.points.at(-1).time, 1.02 * (this.dots.at(-1)?.[0] ?? 0), 2);
    const [tick, level] = [roundUp(latest / 7), roundUp(Math.max(this.top, 0.01) / (height > 14 * em ? 5 : 3))];
    const [ticks, levels] = [Math.ceil(latest / tick), Math.max(2, Math.ceil(this.top / level))];
    const ceiling = Math.min(levels * level, 1);
    const x = (time) => 3.1 * em + ((width - 3.9 * em) * time) / (ticks * tick);
    const y = (share) => (height - 1.7 * em) - ((height - 2.2 * em) * share) / ceiling;

    const key = String([...this.size, tick, ticks, level, levels]);
    if (key !== this.axesFor) {
      this.axesFor = key;
      const upTo = (count, unit) => Array.from({ length: count + 1 }, (_, index) => index * unit);
      this.axes.replaceChildren(
        ...upTo(levels, level).flatMap((share) => [
          el("line", { x1: x(0), x2: x(ticks * tick), y1: y(share), y2: y(share) }),
          el("text", { x: 2.6 * em, y: y(share) + 0.3 * em, "text-anchor": "end" }, `${rounded(100 * share)}%`),
        ]),
        ...upTo(ticks, tick).map((time) => el("text", { x: x(time), y: height - 0.35 * em, "text-anchor": "middle" }, rounded(time))),
        ...this.dots.map(([time, share, name]) => el("circle", { cx: x(time), cy: y(share), r: 4 }, el("title", {}, name))),
      );
    }
    this.paths.forEach((path, line) => {
      const corners = this.points.map(({ time, shares }) => `${x(time).toFixed(1)},${y(shares[line]).toFixed(1)}`);
      path.setAttribute("d", `M${corners.join("L")}`);
    });
  }
}
