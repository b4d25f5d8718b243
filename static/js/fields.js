// One maker for each kind of control. Each gives its parts, and a function that shows a value.

import { newGesture } from "spinleap/connection/outbox";
import { el, rounded, roundUp } from "spinleap/dom";
import { curves, formula } from "spinleap/controls/rates";

const MOST_METHODS = 4;
const SETTLE_MS = 120; // a slider that is being dragged restarts the run no more often than this

const labelFor = ({ key, label }) => el("label", { for: key, id: `${key}-label` }, label);

/** With `brief`, a long number is rounded until the box is entered. */
function textBox(attributes, send, brief = (text) => text) {
  const box = el("input", { type: "text", autocomplete: "off", ...attributes });
  let [typing, whole] = [false, ""];
  const show = () => typing || (box.value = box.matches(":focus") ? whole : brief(whole));
  box.oninput = () => (typing = true);
  box.onfocus = () => {
    if (box.value === whole) return;
    show();
    box.select();
  };
  box.onblur = () => {
    typing = false;
    show();
  };
  box.onchange = () => {
    [typing, whole] = [false, box.value];
    send(whole);
  };
  const showValue = (value) => {
    whole = String(value);
    show();
  };
  return [box, showValue];
}

const shortened = (text) => (text.length > 7 && Number(text) ? rounded(Number(text)) : text);

const MAKERS = {
  formula,
  curves,

  // The side bar has the one file input, and hears what is dropped anywhere.
  files({ label }) {
    return [[el("button.drop", { onclick: () => dispatchEvent(new Event("filerequest")) }, el("b", {}, label))], () => {}];
  },

  choice(control, send) {
    const options = control.options.map(([value, label]) => el("option", { value }, label));
    const select = el("select", { id: control.key, onchange: () => send(select.value) }, ...options);
    return [[labelFor(control), select], (value) => (select.value = value)];
  },

  several({ key, label, options }, send) {
    let chosen = [];
    const isOf = (kind) => (entry) => entry.split(":")[0] === kind;
    const toggle = (kind) => {
      const added = kind === options[0][0] ? [kind, ...chosen] : [...chosen, kind];
      send(String(chosen.some(isOf(kind)) ? chosen.filter((entry) => !isOf(kind)(entry)) : added));
    };
    const buttons = options.map(([kind, text]) => el("button", { value: kind, onclick: () => toggle(kind) }, text));
    const more = el("button", { "aria-label": "More to compare", title: "More methods, and a step for each" }, "+");
    more.onclick = () => {
      const rows = more.getRootNode().querySelector(".field.methods");
      rows.closest("details").open = true;
      rows.scrollIntoView({ block: "center" });
      (rows.querySelector(":scope > button:enabled") ?? rows.querySelector("select")).focus();
    };
    const group = el("div.toggles", { role: "group", "aria-labelledby": `${key}-label` }, ...buttons, more);
    const show = (value) => {
      chosen = value.split(",");
      for (const button of buttons) button.setAttribute("aria-pressed", chosen.some(isOf(button.value)));
    };
    return [[el("span.label", { id: `${key}-label` }, label), group], show];
  },

  // Any number of values, with commas between.
  values({ key, label, options }, send) {
    const isOn = (button) => button.getAttribute("aria-pressed") === "true";
    const toggle = ({ target }) => {
      target.setAttribute("aria-pressed", !isOn(target));
      send(String(buttons.filter(isOn).map(({ value }) => value)));
    };
    const buttons = options.map(([value, text]) => el("button", { value, onclick: toggle }, text));
    const show = (chosen) => buttons.forEach((button) => button.setAttribute("aria-pressed", chosen.split(",").includes(button.value)));
    return [[el("span.label", { id: `${key}-label` }, label), el("div.toggles", { role: "group", "aria-labelledby": `${key}-label` }, ...buttons)], show];
  },

  // A row for each method, with a box for its own step if its label ends in a colon.
  methods({ label, options }, send) {
    let chosen = [];
    const write = (entries) => send(String(entries.map((entry) => entry.filter(Boolean).join(":"))));
    const rows = Array.from({ length: MOST_METHODS }, (_, index) => {
      const panel = `panel ${index + 2}`;
      const select = el("select", { "aria-label": `What runs in ${panel}` }, ...options.map(([value, text]) => el("option", { value }, text.replace(":", ""))));
      select.onchange = () => write(chosen.with(index, [select.value, chosen[index][1]]));
      const own = (text) => write(chosen.with(index, [select.value, text.trim().replace(",", ".")]));
      const [box, showStep] = textBox({ "aria-label": `Own step in ${panel}`, placeholder: "step", inputmode: "decimal" }, own, shortened);
      const remove = el("button.plain", { "aria-label": `Remove ${panel}`, onclick: () => write(chosen.toSpliced(index, 1)) }, "✕");
      return { element: el("div.row", {}, select, box, remove), select, box, showStep };
    });
    const unused = () => options.find(([kind]) => !chosen.some(([other]) => other === kind))[0];
    const add = el("button", { onclick: () => write([...chosen, [unused()]]) }, "Add another");
    const show = (value) => {
      chosen = value.split(",").map((entry) => entry.split(":"));
      add.disabled = chosen.length === MOST_METHODS;
      rows.forEach(({ element, select, box, showStep }, index) => {
        element.hidden = index >= chosen.length;
        if (element.hidden) return;
        select.value = chosen[index][0];
        box.hidden = !options[select.selectedIndex][1].endsWith(":");
        showStep(chosen[index][1] ?? "");
      });
    };
    return [[el("span.label", {}, label), ...rows.map(({ element }) => element), add], show];
  },

  action({ key, label }, _, act) {
    return [[el("button", { onclick: () => act(key) }, label)], () => {}];
  },

  slider(control, send) {
    const [min, max] = control.span;
    const step = Number(roundUp((max - min) / 160).toPrecision(1));
    const range = el("input", { type: "range", id: control.key, min, max, step });
    const described = { "aria-label": "Typed value", "aria-describedby": `${control.key}-label`, inputmode: "decimal" };
    const [box, showText] = textBox(described, (text) => send(text.replace(",", ".")), shortened);
    const paint = () => range.style.setProperty("--filled", `${(100 * (range.value - min)) / (max - min)}%`);
    let [waiting, gesture] = [null, 0];
    range.onpointerdown = () => (gesture = newGesture());
    range.onkeydown = () => (gesture = 0);
    range.oninput = () => {
      showText(range.value);
      paint();
      clearTimeout(waiting);
      waiting = setTimeout(() => {
        waiting = null;
        send(range.value, gesture);
      }, SETTLE_MS);
    };
    const show = (value) => {
      if (waiting) return;
      range.value = value;
      showText(value);
      paint();
    };
    return [[labelFor(control), box, range], show];
  },

  whole(control, send) {
    const [box, show] = textBox({ id: control.key, inputmode: "numeric" }, send);
    const draw = () => send(String(Math.floor(Math.random() * 1e6)));
    const anew = control.key === "seed" && el("button", { onclick: draw, title: "Draw another at random" }, "New");
    return [[labelFor(control), box, anew], show];
  },

  switch(control, send) {
    const box = el("input", { type: "checkbox", id: control.key, onchange: () => send(box.checked) });
    return [[labelFor(control), box], (value) => (box.checked = value)];
  },
};

export function makeField(control, send) {
  const [parts, showValue] = MAKERS[control.kind](control, (value, gesture) => send(["set", control.key, value], gesture), (key) => send(["act", key]));
  const hint = el("p.hint");
  const show = ({ value, hint: text, ...more }) => {
    showValue(value, more);
    hint.textContent = text;
    hint.hidden = !text;
  };
  return { element: el(`div.field.${control.kind}`, { "data-key": control.key }, ...parts, hint), show };
}
