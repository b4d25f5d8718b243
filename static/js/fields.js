// One maker for each kind of control. Each gives its parts, and a function that shows a value.

import { el, roundUp } from "spinleap/dom";

const SETTLE_MS = 120; // a slider that is being dragged restarts the run no more often than this

const labelFor = ({ key, label }) => el("label", { for: key, id: `${key}-label` }, label);

function textBox(attributes, send) {
  const box = el("input", { type: "text", autocomplete: "off", ...attributes });
  let typing = false;
  box.oninput = () => (typing = true);
  box.onblur = () => (typing = false);
  box.onchange = () => {
    typing = false;
    send(box.value);
  };
  return [box, (value) => typing || (box.value = value)];
}

const MAKERS = {
  choice(control, send) {
    const options = control.options.map(([value, label]) => el("option", { value }, label));
    const select = el("select", { id: control.key, onchange: () => send(select.value) }, ...options);
    return [[labelFor(control), select], (value) => (select.value = value)];
  },

  several({ key, label, options }, send) {
    let chosen = [];
    const toggle = (name) => send(chosen.includes(name) ? chosen.filter((other) => other !== name) : [...chosen, name]);
    const buttons = options.map(([name, text]) => el("button", { value: name, onclick: () => toggle(name) }, text));
    const group = el("div.toggles", { role: "group", "aria-labelledby": `${key}-label` }, ...buttons);
    const show = (value) => {
      chosen = value;
      for (const button of buttons) button.setAttribute("aria-pressed", value.includes(button.value));
    };
    return [[el("span.label", { id: `${key}-label` }, label), group], show];
  },

  slider(control, send) {
    const [min, max] = control.span;
    const step = Number(roundUp((max - min) / 160).toPrecision(1));
    const range = el("input", { type: "range", id: control.key, min, max, step });
    const described = { "aria-label": "Typed value", "aria-describedby": `${control.key}-label`, inputmode: "decimal" };
    const [box, showText] = textBox(described, (text) => send(text.replace(",", ".")));
    const paint = () => range.style.setProperty("--filled", `${(100 * (range.value - min)) / (max - min)}%`);
    let waiting = null;
    range.oninput = () => {
      showText(range.value);
      paint();
      clearTimeout(waiting);
      waiting = setTimeout(() => {
        waiting = null;
        send(range.value);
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
  const [parts, showValue] = MAKERS[control.kind](control, (value) => send(["set", control.key, value]));
  const hint = el("p.hint");
  const show = ({ value, hint: text }) => {
    showValue(value);
    hint.textContent = text;
    hint.hidden = !text;
  };
  return { element: el(`div.field.${control.kind}`, { "data-key": control.key }, ...parts, hint), show };
}
