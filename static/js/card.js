// One card of a secondary view. A part with nothing in it takes no room.

import { Chart } from "spinleap/chart";
import { el, setText, unpack } from "spinleap/dom";
import { makeField } from "spinleap/fields";

const CHARTS_SETTLE_MS = 400;

function save({ name, data }) {
  const link = el("a", { download: name, href: URL.createObjectURL(new Blob([unpack(Uint8Array, data)])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Put `wanted` in `parent`, and leave alone those that are there already, so that the focus stays. */
function arrange(parent, wanted) {
  for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, place) => parent.children[place] === child || parent.insertBefore(child, parent.children[place] ?? null));
}

/** On a phone, a cell may break before a bracket or after a comma, but never between a number and its unit. */
const phrases = (cell) => String(cell).split(/ (?=\()|(?<=,) /).flatMap((phrase, place) => [place && " ", el(phrase.startsWith("(") ? "span.bracket" : "span", {}, phrase)]);

export class Card {
  constructor(send) {
    this.send = send;
    this.words = { title: el("h2"), headline: el("p.headline"), text: el("p.text"), problem: el("p.problem", { role: "alert" }), note: el("p.note") };
    [this.controls, this.buttons, this.table] = [el("div.controls"), el("div.buttons"), el("div.table", { tabindex: 0, role: "group" })];
    [this.bar, this.doing] = [el("progress", { max: 1 }), el("span.quiet")];
    this.progress = el("div.progress", { hidden: "" }, this.bar, this.doing, el("button", { onclick: () => send(["cancel"]) }, "Cancel"));
    this.chart = new Chart((value) => send(["pick", value]));
    this.notes = el("div.warnings");
    this.fields = new Map();
    const { title, headline, text, problem, note } = this.words;
    const actions = el("div.actions", {}, this.buttons, this.progress);
    this.element = el("section.card", { tabindex: -1 }, title, headline, text, this.controls, actions, problem, this.notes, this.chart.element, this.table, note);
    addEventListener("cardrequest", () => this.comeIntoView());
  }

  /** A lesson's step may ask for this card, perhaps before it has anything to show. It then comes again once it has. */
  comeIntoView() {
    const { dataset } = document.documentElement;
    if (dataset.card !== this.words.title.textContent || !this.element.offsetParent) return;
    if (this.hasResult) delete dataset.card;
    setTimeout(() => this.element.scrollIntoView({ block: "start" }), CHARTS_SETTLE_MS);
  }

  update(parts) {
    const focused = this.element.matches(":focus-within") && this.element.getRootNode().activeElement;
    for (const [name, element] of Object.entries(this.words)) if (name in parts) setText(element, parts[name]);
    if ("title" in parts) {
      this.element.setAttribute("aria-label", parts.title);
      this.bar.setAttribute("aria-label", `Progress of ${parts.title}`);
      this.table.setAttribute("aria-label", `Table of ${parts.title}`);
    }
    if ("wide" in parts) this.element.classList.toggle("wide", parts.wide);
    if ("hidden" in parts) this.element.hidden = parts.hidden;
    if ("controls" in parts) this.showControls(parts.controls);
    if ("buttons" in parts) this.showButtons(parts.buttons);
    this.primary = parts.primary ?? this.primary;
    for (const button of this.buttons.children) button.classList.toggle("primary", button.textContent === this.primary);
    if ("progress" in parts) this.showProgress(parts.progress);
    if ("figure" in parts) this.chart.show(parts.figure, parts.summary);
    if ("notes" in parts) this.notes.replaceChildren(...parts.notes.map((note) => el("p.notes", {}, note)));
    if ("table" in parts) this.showTable(parts.table);
    if ("download" in parts) save(parts.download);
    const isResult = Boolean(parts.figure || parts.table?.length);
    this.hasResult ||= isResult;
    if (isResult || parts.hidden === false) this.comeIntoView();
    // A button that has gone must not take a keyboard user back to the top of the page.
    if (focused && !focused.offsetParent) this.element.focus({ preventScroll: true });
  }

  showControls(controls) {
    const before = this.fields;
    this.fields = new Map();
    for (const { value, hint, ...shape } of controls) {
      const key = JSON.stringify(shape);
      this.fields.set(key, before.get(key) ?? makeField(shape, this.send));
      this.fields.get(key).show({ value, hint });
    }
    arrange(this.controls, [...this.fields.values()].map((field) => field.element));
  }

  showButtons(labels) {
    const existing = (label) => [...this.buttons.children].find((button) => button.textContent === label);
    arrange(this.buttons, labels.map((label) => existing(label) ?? el("button", { onclick: () => this.send(["press", label]) }, label)));
  }

  showProgress(progress) {
    this.progress.hidden = !progress;
    if (!progress) return;
    this.bar.value = progress[0];
    setText(this.doing, progress[1] || "preparing");
  }

  showTable(rows) {
    if (!rows?.length) return this.table.replaceChildren();
    const head = el("tr", {}, ...rows[0].map((cell) => el("th", { scope: "col" }, cell)));
    const body = rows.slice(1).map(([first, ...rest]) => el("tr", {}, el("th", { scope: "row" }, ...phrases(first)), ...rest.map((cell) => el("td", {}, ...phrases(cell)))));
    this.table.replaceChildren(el("table", {}, el("thead", {}, head), el("tbody", {}, ...body)));
  }
}
