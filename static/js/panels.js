// The pictures, one for each run and each field, and their legend.

import { captionOf } from "spinleap/captions";
import { PanelCard } from "spinleap/panel_card";
import { el, setText, unpack } from "spinleap/dom";
import { Habitat } from "spinleap/habitat";
import { Hands } from "spinleap/hands";
import { LatticeMap } from "spinleap/lattice_map";
import { Ground } from "spinleap/maps/ground";
import { scaleBar } from "spinleap/maps/scale_bar";
import { bitAt, colour, fieldColours, pixel, stateColours } from "spinleap/palette";
import { PointMap } from "spinleap/point_map";
import { Rows } from "spinleap/rows";
import { chosenByKind } from "spinleap/stage/chosen";

const MOST_ABREAST = 5;
const sameLattice = (one, other) => one.columns && ["kind", "columns", "rows"].every((key) => one[key] === other?.[key]);

export class Panels {
  /** `redraw` asks for `draw` to be called soon. */
  constructor(send, redraw, hold) {
    Object.assign(this, { redraw, cards: [], shown: [], kinds: [], drawn: 0 });
    this.row = el("div.panels");
    this.legend = el("div.legend");
    this.habitat = new Habitat(send, () => this.#arrange());
    this.ground = new Ground();
    this.hands = new Hands(this, send, hold);
    this.elements = [this.row, el("div.under", {}, this.legend, this.hands.tools.element), this.habitat.element];
    this.sizes = new ResizeObserver(() => this.refit());
  }

  begin(scene) {
    const layout = scene.layout ?? this.layout;
    const same = layout === this.layout || sameLattice(layout, this.layout);
    const titles = (panels) => String(panels.map(({ title }) => title));
    if (!same) this.map = new (layout.kind === "points" ? PointMap : LatticeMap)(layout);
    if (!same || titles(scene.panels) !== titles(this.scene.panels)) this.#makeCards(scene, layout);
    Object.assign(this, { scene, layout });
    this.cards.forEach((card, index) => {
      card.panel = scene.panels[index];
      card.rows = layout.kind === "line" && new Rows(card.panel.bytes, layout.rows, card.panel.kind === "bias" ? 128 : 0);
    });
    this.ground.begin(layout);
    this.hands.tools.show(scene.words, this.ground.isMap && layout.kind === "plane");
  }

  showHabitat(habitat, cleared) {
    this.ground.clear(cleared);
    this.hands.tools.offerRestoring(Boolean(cleared));
    this.habitat.show(habitat);
    this.hands.tools.offerRemoval(Boolean(habitat));
    this.#arrange();
  }

  /** Show only the pictures of these kinds, or with none all of them. */
  choose(kinds) {
    this.kinds = kinds;
    this.enlarge(null);
    if (this.scene) this.#arrange();
  }

  /** Give one card the whole width of a phone, or with null none. */
  enlarge(chosen) {
    for (const card of this.shown) card.element.classList.toggle("enlarged", card === chosen);
    chosen?.element.scrollIntoView({ block: "nearest" });
  }

  #makeCards(scene, layout) {
    const make = (panel) => this.hands.listenTo(new PanelCard(panel, layout, this.map));
    this.cards = scene.panels.map(make);
    this.shares = layout.kind === "points" && make({ title: "Contributions", kind: "share-high" });
    if (this.shares) this.shares.caption({ spoken: "Contribution of each patch to the capacity" });
    this.sizes.disconnect();
    for (const card of [...this.cards, this.shares]) if (card) this.sizes.observe(card.canvas);
  }

  /** The legend's entries, as pairs of the name of a colour and its meaning. */
  get key() {
    if (this.shown.every((card) => card === this.shares)) return [];
    const { on, off } = this.scene.words;
    const compares = this.shown.some(({ panel }) => panel.run || panel.kind === "bias");
    const wrong = compares ? [["wrongly-off", `wrongly ${off}`], ["wrongly-on", `wrongly ${on}`]] : [];
    return [["on", on], [this.#off, off], ...wrong, ...(this.layout.kind === "plane" ? this.ground.key : [])];
  }

  get #off() {
    return this.layout.kind === "points" ? "off-patch" : this.ground.off;
  }

  #arrange() {
    const shares = this.habitat.shares && this.shares;
    const all = shares && (this.habitat.wanted || this.kinds.includes("contributions")) ? [...this.cards, shares] : this.cards;
    this.habitat.label.hidden = this.kinds.length > 0; // a lesson's step has chosen the pictures
    this.shown = chosenByKind(all, this.kinds, (card) => (card === shares ? "contributions" : card.panel.kind));
    const elements = this.shown.map((card) => card.element);
    if (elements.length !== this.row.children.length || elements.some((element, place) => element !== this.row.children[place])) {
      this.row.replaceChildren(...elements);
    }
    const rows = Math.ceil(elements.length / MOST_ABREAST);
    this.row.style.cssText = `--rows: ${rows}; --columns: ${Math.ceil(elements.length / rows)}`;
    this.row.dataset.count = elements.length;
    const entry = (background, text, kind = "") => el("span", {}, el(`i.swatch${kind}`, { style: `background: ${background}` }), text);
    this.legend.replaceChildren(...this.key.map(([name, text]) => entry(`var(--${name})`, text)));
    if (this.shown.includes(this.shares)) {
      this.legend.append(entry("linear-gradient(to right, var(--share-low), var(--share-high))", "contribution, over four powers of ten", ".ramp"));
    }
    if (this.habitat.removed) this.legend.append(entry("color-mix(in srgb, var(--off-patch) 27%, var(--card))", "removed"));
    if (this.layout.kind === "line") this.legend.append(el("span.quiet", {}, "time runs up"));
    this.refit();
  }

  refit() {
    this.fitted = false;
    this.redraw();
  }

  /** A frame has each panel's bytes in turn; on a line, it has that for each of some rows. */
  take(frame) {
    this.frame = frame;
    const bytes = unpack(Uint8Array, frame.pictures);
    const rowBytes = this.cards.reduce((sum, card) => sum + card.panel.bytes, 0);
    for (let place = 0, number = frame.rowsMade - bytes.length / rowBytes; place < bytes.length; number++) {
      for (const card of this.cards) {
        card.bytes = bytes.subarray(place, (place += card.panel.bytes));
        if (card.rows) card.rows.put(number, card.bytes);
      }
    }
    this.changed ||= bytes.length > 0;
  }

  draw(isNewFrame) {
    const { frame, scene, layout } = this;
    if (!frame || !this.shown[0]?.canvas.clientWidth) return;
    this.drawn += isNewFrame;
    for (const card of this.cards) card.caption(captionOf(card.panel, scene, frame));
    if (!this.fitted) this.#fit();
    if (this.changed) this.#drawPictures();
    for (const card of this.cards) {
      Object.assign(card.canvas.dataset, { time: frame.time, frame: this.drawn });
      card.axis.forEach((label, end) => {
        const row = Math.max(frame.rowsMade - 1, layout.rows) - (end ? layout.rows : 0);
        setText(label, `t = ${(row * scene.rowTime).toFixed(1)}`);
      });
    }
    if (isNewFrame) this.hands.tip.refresh();
  }

  #fit() {
    const { clientWidth, clientHeight } = (this.shown.find((card) => card.enlarged) ?? this.shown[0]).canvas;
    this.map.lay(...[clientWidth, clientHeight].map((size) => Math.max(1, Math.round(size * devicePixelRatio))), (site) => this.habitat.isRemoved(site));
    const { map, ground, layout } = this;
    const underneath = layout.kind === "plane" ? ground.pixels(map) : null;
    this.bar = layout.scale && scaleBar((map.placeAt([1, 0])[0] - map.placeAt([0, 0])[0]) * layout.scale.length, layout.scale.unit);
    for (const card of this.shown) {
      card.picture.fit(ground.off, underneath);
      card.showScale(this.bar);
    }
    this.row.classList.toggle("zoomed", this.map.zoom > 1);
    this.pixels = stateColours("off-patch").map((name) => pixel(colour(name)));
    this.ghost = pixel(colour("off-patch"), 70);
    if (this.shown.includes(this.shares)) this.shares.picture.draw(this.habitat.colours());
    this.fitted = this.changed = true;
  }

  #drawPictures() {
    const { frame, scene } = this;
    const filled = this.map.isLine ? frame.rowsMade : Infinity;
    const pictures = this.cards.map((card) => (card.rows ? card.rows.upTo(filled) : card.bytes));
    this.cards.forEach(({ panel, picture }, index) => {
      if (!this.shown.includes(this.cards[index])) return;
      const [own, exact] = [pictures[index], pictures[0]];
      const shades = !("run" in panel) && fieldColours(panel.kind, this.#off, frame.biasScale);
      if (this.layout.kind === "points") {
        picture.draw(this.#siteColours(shades ? (site) => shades[own[site]] : (site) => this.pixels[2 * bitAt(exact, site) + bitAt(own, site)]));
      } else if (shades) picture.drawField(own, scene.grain, shades, filled);
      else picture.draw(own, exact, filled);
    });
    this.changed = false;
  }

  #siteColours(colourOf) {
    const [colours, { cleared }] = [new Uint32Array(this.map.areas.length), this.ground];
    for (let site = 0; site < colours.length; site++) colours[site] = this.habitat.isRemoved(site) || (cleared && bitAt(cleared, site)) ? this.ghost : colourOf(site);
    return colours;
  }
}
