// The row of pictures, one for each run, and their legend.

import { capitalised, el, percent, rounded, setText, unpack } from "spinleap/dom";
import { Habitat } from "spinleap/habitat";
import { HISTORY_ROWS, LatticePicture } from "spinleap/lattice_picture";
import { bitAt, colour, pixel, stateColours } from "spinleap/palette";
import { PointMap } from "spinleap/point_map";
import { PointPicture } from "spinleap/point_picture";

function makeCard(title, tint, kind) {
  const [note, figure, canvas] = [el("span.quiet"), el("span.figure"), el("canvas", { role: "img" })];
  const frame = el(`div.frame.${kind}`, {}, canvas);
  const heading = el("div.heading", {}, el("h2", { style: `color: var(--${tint})` }, `● ${title}`), note, figure);
  return { title, note, figure, canvas, frame, element: el("section.card", {}, heading, frame) };
}

export class Panels {
  /** `redraw` asks for `draw` to be called soon. */
  constructor(send, redraw) {
    Object.assign(this, { send, redraw, cards: [], drawn: 0 });
    this.row = el("div.panels");
    this.legend = el("div.legend");
    this.tip = el("div.tip", { hidden: "" });
    this.habitat = new Habitat(send, () => this.#arrange());
    this.elements = [this.row, this.legend, this.habitat.element];
    new ResizeObserver(() => this.refit()).observe(this.row);
  }

  begin(scene) {
    const layout = scene.layout ?? this.layout;
    const same = layout === this.layout || (layout.side && layout.side === this.layout?.side && layout.kind === this.layout.kind);
    if (!same) this.map = layout.kind === "points" ? new PointMap(layout) : null;
    if (!same || String(scene.methods) !== String(this.scene.methods)) this.#makeCards(scene, layout);
    Object.assign(this, { scene, layout, rowsMade: 0 });
    if (layout.kind === "line") this.bits = scene.methods.map(() => new Uint8Array(HISTORY_ROWS * ((layout.side + 7) >> 3)));
    this.habitat.show(scene.habitat);
    this.#arrange();
  }

  #makeCards(scene, { kind, side }) {
    const withPicture = (card) => {
      if (kind === "points") {
        card.picture = new PointPicture(card.canvas, this.map, {
          moved: () => this.refit(),
          hovered: (site, event) => this.#hover(card, site, event),
          clicked: (site) => this.scene.habitat && this.send(["patch", site]),
        });
      } else {
        card.picture = new LatticePicture(card.canvas, side, kind === "line" ? HISTORY_ROWS : side);
      }
      if (kind === "line") card.frame.append(...(card.axis = [el("span.axis.top"), el("span.axis.bottom")]));
      return card;
    };
    this.cards = scene.methods.map((method) => withPicture(makeCard(capitalised(method), method, kind)));
    this.shares = kind === "points" && withPicture(makeCard("Contributions", "share-high", kind));
    if (this.shares) {
      this.shares.canvas.setAttribute("aria-label", "Contribution of each patch to the capacity");
      this.cards[0].frame.append(this.cards[0].picture.zoomButtons());
    }
  }

  #arrange() {
    this.shown = this.habitat.wanted ? [...this.cards, this.shares] : this.cards;
    const elements = this.shown.map((card) => card.element);
    if (elements.length !== this.row.children.length || elements[0] !== this.row.firstChild) this.row.replaceChildren(...elements);
    this.row.style.setProperty("--count", elements.length);
    const { on, off } = this.scene.words;
    const entry = (background, text, kind = "") => el("span", {}, el(`i.swatch${kind}`, { style: `background: ${background}` }), text);
    const names = { on, [this.map ? "off-patch" : "off"]: off, "wrongly-off": `wrongly ${off}`, "wrongly-on": `wrongly ${on}` };
    this.legend.replaceChildren(...Object.entries(names).map(([name, text]) => entry(`var(--${name})`, text)));
    if (this.habitat.wanted) {
      this.legend.append(entry("linear-gradient(to right, var(--share-low), var(--share-high))", "contribution, over four powers of ten", ".ramp"));
    }
    if (this.layout.kind === "line") this.legend.append(el("span.quiet", {}, "space runs across, time runs down"));
    this.refit();
  }

  refit() {
    this.fitted = false;
    this.redraw();
  }

  take(frame) {
    this.frame = frame;
    const bytes = unpack(Uint8Array, frame.bits);
    const runs = this.cards.length;
    if (this.layout.kind !== "line") {
      this.bits = this.cards.map((_, run) => bytes.subarray((run * bytes.length) / runs, ((run + 1) * bytes.length) / runs));
      return;
    }
    const width = this.cards[0].picture.rowBytes;
    for (let place = 0; place < bytes.length; this.rowsMade++) {
      for (const history of this.bits) {
        if (this.rowsMade >= HISTORY_ROWS) history.copyWithin(0, width);
        history.set(bytes.subarray(place, (place += width)), Math.min(this.rowsMade, HISTORY_ROWS - 1) * width);
      }
    }
  }

  draw(isNewFrame) {
    if (!this.frame) return;
    if (!this.fitted) this.#fit();
    const { time, density, error, cautions } = this.frame;
    this.drawn += isNewFrame;
    this.cards.forEach((card, run) => {
      if (this.map) card.picture.draw(this.#siteColours(run));
      else card.picture.draw(this.bits[run], this.bits[0], card.axis && Math.min(this.rowsMade, HISTORY_ROWS));
      setText(card.note, run ? `step ${this.scene.step}${cautions[run] ? ", clipped" : ""}` : "");
      card.note.title = cautions[run] ?? "";
      const share = `${percent(density[run])} ${this.scene.words.on}`;
      setText(card.figure, run ? `${percent(error[run - 1])} wrong` : share);
      card.canvas.setAttribute("aria-label", `${card.title}: ${share}${run ? `, ${card.figure.textContent}` : ""}`);
      Object.assign(card.canvas.dataset, { time, frame: this.drawn });
      card.axis?.forEach((label, end) => {
        const row = Math.max(this.rowsMade, HISTORY_ROWS) - (end ? 0 : HISTORY_ROWS);
        setText(label, `t = ${(row * this.scene.rowTime).toFixed(1)}`);
      });
    });
  }

  #fit() {
    const { clientWidth, clientHeight } = this.cards[0].canvas;
    this.map?.lay(...[clientWidth, clientHeight].map((size) => Math.max(1, Math.round(size * devicePixelRatio))));
    for (const card of this.shown) card.picture.fit();
    this.pixels = stateColours("off-patch").map((name) => pixel(colour(name)));
    this.ghost = pixel(colour("off-patch"), 70);
    if (this.habitat.wanted) this.shares.picture.draw(this.habitat.colours());
    this.fitted = true;
  }

  #siteColours(run) {
    const [own, exact, colours] = [this.bits[run], this.bits[0], new Uint32Array(this.map.areas.length)];
    for (let site = 0; site < colours.length; site++) {
      colours[site] = this.habitat.isRemoved(site) ? this.ghost : this.pixels[2 * bitAt(exact, site) + bitAt(own, site)];
    }
    return colours;
  }

  #hover(card, site, event) {
    this.tip.hidden = site < 0;
    card.frame.classList.toggle("pointing", site >= 0 && Boolean(this.scene.habitat));
    if (site < 0) return;
    const { map, habitat, scene } = this;
    const state = bitAt(this.bits[Math.max(this.cards.indexOf(card), 0)], site) ? scene.words.on : scene.words.off;
    const name = map.labels?.[site] || `${scene.habitat ? "Patch" : "Site"} ${site + 1}`;
    const area = scene.habitat ? [`area ${rounded(map.areas[site])}`] : [];
    this.tip.textContent = [`${name}: ${habitat.isRemoved(site) ? "removed" : state}`, ...area, ...habitat.describe(site)].join("\n");
    this.tip.style.left = `${Math.min(event.clientX + 14, innerWidth - this.tip.offsetWidth - 8)}px`;
    this.tip.style.top = `${event.clientY + 14}px`;
  }
}
