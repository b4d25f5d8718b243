// A figure: Bokeh plots that the server has described, each under its title and over its legend.

import { el } from "spinleap/dom";

function legendEntry({ label, mark, colour, fill }) {
  const sample = el(`span.mark.${mark}`);
  Object.assign(sample.style, { borderColor: colour, background: mark === "dot" ? fill : "" });
  return el("span", {}, sample, label);
}

export class Chart {
  constructor(onPick) {
    this.onPick = onPick;
    this.element = el("div.chart", { role: "img", hidden: "" });
    [this.embedded, this.queue] = [[], Promise.resolve()];
    // Bokeh can only lay out a plot that has a size, so one in a view that is out of sight waits.
    new ResizeObserver(() => this.drawSoon()).observe(this.element);
    addEventListener("themechange", () => this.show(this.figure, this.summary));
  }

  show(figure, summary) {
    [this.figure, this.summary, this.stale] = [figure, summary, true];
    this.element.hidden = !figure;
    this.element.setAttribute("aria-label", summary ?? "");
    this.drawSoon();
  }

  drawSoon() {
    this.queue = this.queue.then(() => this.draw()).catch(reportError);
  }

  /** The new plots are drawn over the old ones before those go, so a figure that is filling in does not blink. */
  async draw() {
    if (!this.stale || (this.figure && !this.element.clientWidth)) return;
    this.stale = false;
    const { panels = "[]", dark } = this.figure ?? {};
    const isDark = document.documentElement.dataset.theme === "dark";
    const described = JSON.parse(isDark ? panels.replace(/#[0-9a-f]{6}/g, (light) => dark[light] ?? light) : panels);
    const [old, replaced] = [[...this.element.children], this.embedded];
    const row = el("div.row", { "data-count": described.length });
    this.element.append(row);
    const frames = described.map(({ title, legend }) => {
      const frame = el("div.plot");
      row.append(el("div.panel", {}, el("p.title", {}, title), frame, el("p.legend", {}, ...legend.map(legendEntry))));
      return frame;
    });
    this.embedded = await Promise.all(described.map(({ plot }, place) => this.embed(plot, frames[place])));
    for (const discard of replaced) discard();
    for (const element of old) element.remove();
    this.element.dataset.drawn = Number(this.element.dataset.drawn ?? 0) + 1;
  }

  /** Returns a function that frees the plot. */
  async embed(plot, frame) {
    const [view] = (await Bokeh.embed.embed_item(plot, frame)).roots;
    const held = view.model.document;
    for (const { data, selected } of held.all_models) {
      if (!data?.pick && !data?.has?.("pick")) continue;
      selected.properties.indices.change.connect(() => {
        if (!selected.indices.length) return;
        this.onPick([(data.pick ?? data.get("pick"))[selected.indices[0]]].flat()[0]);
        selected.clear();
      });
    }
    return () => {
      held.clear();
      Bokeh.documents.splice(Bokeh.documents.indexOf(held), 1);
    };
  }
}
