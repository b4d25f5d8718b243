// The plots under the pictures, and the samples behind them.

import { capitalised, el } from "spinleap/dom";
import { tintOf } from "spinleap/palette";
import { chosenByKind } from "spinleap/stage/chosen";
import { Readout } from "spinleap/stage/readout";
import { sampleOf } from "spinleap/stage/samples";
import { Trace } from "spinleap/trace";

export class Traces {
  constructor(redraw) {
    Object.assign(this, { readout: new Readout(), wishes: {}, plots: [], element: el("div.traces") });
    [this.errors, this.densities, this.biases] = ["error", "density", "bias"].map((kind) => new Trace(kind, redraw, this.readout));
  }

  /** Show the `traces` and the `lines` that a lesson's step asks for, or all. Its `axis` and `guide` are for the first trace. */
  choose(wishes) {
    this.wishes = wishes;
    if (!this.scene) return;
    this.#makePlots(this.scene);
    this.plots = chosenByKind(this.available, wishes.traces ?? [], (plot) => plot.kind);
    this.plots[0].spanShares(wishes.axis, wishes.guide);
    this.element.replaceChildren(...this.plots.map((plot) => plot.element));
  }

  begin(scene) {
    Object.assign(this, { scene, samples: [], marks: [] });
    this.choose(this.wishes);
  }

  #makePlots({ panels, coupling, words, observed, biasOf, span, madeUp }) {
    const kinds = this.wishes.lines ?? [];
    const wanted = (all) => (all.some(({ kind }) => kinds.includes(kind)) ? all.filter(({ kind }) => kinds.includes(kind)) : all);
    const runs = panels.filter((panel) => "run" in panel);
    const lines = (chosen, read, more) =>
      chosen.map((panel) => ({ kind: panel.kind, name: panel.title + (panel.step ? ` (step ${panel.step})` : ""), tint: tintOf(panel), read: (sample) => read(sample, panel.run), ...more }));
    const field = panels.filter(({ kind }) => kind === "mean-field");
    const euler = runs.filter(({ run }) => run === biasOf);
    const wrong = lines(runs.slice(1), (sample, run) => sample.error[run - 1]);
    const most = lines(runs.slice(1), (sample, run) => sample.maxError[run - 1], { style: "dashed" });
    const densities = [...lines(runs, (sample, run) => sample.density[run]), ...lines(field, (sample) => sample.meanField, { style: "dotted" })];
    densities[0].broad = wanted(densities).some(({ kind }) => kind !== "exact" && kind !== "mean-field"); // to show behind a line that follows it
    const measured = lines(euler, (sample) => sample.bias[0], { name: "measured" });
    const predicted = lines(euler, (sample) => sample.bias[1], { name: "predicted", style: "dotted", tint: "var(--text)" });
    const named = (all, meaning) => all.map((line) => ({ ...line, name: `${line.name} ${meaning}` }));
    this.columns = [...named(densities, "density"), ...named(wrong, "error"), ...named(most, "max error"), ...named([...measured, ...predicted], "bias")];

    this.errors.begin("Wrong sites", `${coupling} coupling · dashed: peak`, wanted([...wrong, ...most.map((line) => ({ ...line, name: "" }))]));
    const notes = [wanted(densities).some(({ style }) => style) && "dotted: mean field", madeUp && "made-up rates", observed && "circles: observed"].filter(Boolean);
    this.densities.begin(words.on === "on" ? "Sites on" : capitalised(words.on), notes.join(" · ") || "over time", wanted(densities), observed);
    this.biases.begin("Euler’s bias", "exact − Euler · dotted: predicted δ·𝓔", [...predicted, ...measured]);
    this.available = [this.errors, this.densities, ...(euler.length ? [this.biases] : [])];
    for (const plot of this.available) {
      plot.spanTime(span, observed);
      plot.spanShares();
    }
  }

  take({ pictures, scene, habitat, samples: [keep, rows], marks = this.marks, ...frame }) {
    Object.assign(this, { frame, marks });
    this.samples.splice(keep, Infinity, ...rows.map((row) => sampleOf(row, frame.density.length)));
  }

  draw() {
    if (this.frame) for (const plot of this.plots) plot.draw(this.samples, this.frame, this.marks);
  }

  csv() {
    const rows = this.samples.map((sample) => [sample.time, ...this.columns.map(({ read }) => read(sample))]);
    return [["time", ...this.columns.map(({ name }) => name)], ...rows].map((row) => `${row.join(",")}\n`).join("");
  }
}
