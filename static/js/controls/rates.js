// Rates of the visitor's own: a box for each formula, and a plot of both against the potential.

import { el, percent, rounded, roundUp } from "spinleap/dom";

/** @typedef {{ start: number, end: number, reason: string }} Mistake */
/** @typedef {{ density: number, potential: number, stable: boolean }} Equilibrium */
/** @typedef {{ potential: number[], up: number[], down: number[], equilibria: Equilibrium[] }} Curves */

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [230, 112, 30, 10, 8, 18];

/**
 * The text before a mistake, within it and after it. The server counts characters, and JavaScript halves some.
 * @param {string} text
 * @param {Mistake} mistake
 */
export function around(text, { start, end }) {
  const letters = [...text];
  return [letters.slice(0, start), letters.slice(start, end), letters.slice(end)].map((part) => part.join(""));
}

/**
 * @param {{ key: string, label: string }} control
 * @param {(text: string) => void} send
 */
export function formula({ key, label }, send) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const box = el("input", { type: "text", id: key, "aria-describedby": `${key}-shown`, ...plain });
  const shown = el("div.typeset", { id: `${key}-shown` });
  let [typing, described] = [false, ""];
  box.oninput = () => (typing = true);
  box.onblur = () => (typing = false);
  box.onchange = () => {
    typing = false;
    send(box.value);
  };

  /**
   * @param {string} text
   * @param {{ math: string, mistake?: Mistake }} described The server has escaped every name in `math`.
   */
  function show(text, { math, mistake }) {
    if (!typing) box.value = text;
    const earlier = described;
    described = JSON.stringify([text, math, mistake]);
    if (described === earlier) return; // or a screen reader would read the mistake again
    box.setAttribute("aria-invalid", Boolean(mistake));
    if (!mistake) return shown.replaceChildren(...new DOMParser().parseFromString(math, "text/html").body.children);
    const [before, wrong, after] = around(text, mistake);
    const pointed = el("code", {}, before, el("mark", {}, wrong || " "), after);
    shown.replaceChildren(el("p.notes", { role: "alert" }, pointed, mistake.reason, " The last good rates go on."));
    if (box.matches(":focus") && !typing) box.setSelectionRange(before.length, before.length + wrong.length);
  }
  return [[el("label", { for: key }, label), box, shown], show];
}

/** @param {Equilibrium[]} equilibria */
export function spoken(equilibria) {
  const named = equilibria.map(({ density, stable }) => `${percent(density)} (${stable ? "stable" : "unstable"})`);
  return named.length ? `The mean field rests at ${named.join(", ")}.` : "The mean field has no single resting point.";
}

/** @param {{ label: string }} control */
export function curves({ label }) {
  const plot = el("svg", { role: "img", viewBox: `0 0 ${WIDTH} ${HEIGHT}` });
  const caption = el("div.hint");

  /** @param {Curves} curves */
  function show({ potential, up, down, equilibria }) {
    const [first, last] = [potential[0], potential[potential.length - 1]];
    const top = roundUp(Math.max(...up, ...down) || 1);
    const x = (/** @type {number} */ v) => LEFT + ((WIDTH - LEFT - RIGHT) * (v - first)) / (last - first || 1);
    const y = (/** @type {number} */ rate) => HEIGHT - BOTTOM - ((HEIGHT - BOTTOM - TOP) * rate) / top;
    const text = (/** @type {string} */ words, across = 0, below = 0, anchor = "end", kind = "text") =>
      el(kind, { x: across, y: below, "text-anchor": anchor }, words);
    const curve = (/** @type {string} */ name, /** @type {number[]} */ rates) =>
      el(`path.${name}`, { d: `M${rates.map((rate, at) => `${x(potential[at])},${y(rate)}`).join("L")}` });
    plot.replaceChildren(
      ...[0, top].flatMap((rate) => [
        el("line", { x1: x(first), x2: x(last), y1: y(rate), y2: y(rate) }),
        text(rounded(rate), LEFT - 7, y(rate) + 3),
      ]),
      text(rounded(first), x(first), HEIGHT - 2, "middle"),
      text("v", (x(first) + x(last)) / 2, HEIGHT - 2, "middle"),
      text(rounded(last), x(last) + 4, HEIGHT - 2),
      curve("down", down),
      curve("up", up),
      ...equilibria.map(({ potential, stable }) =>
        el(stable ? "circle.stable" : "circle", { cx: x(potential), cy: y(0), r: 3.5 })
      ),
    );
    plot.setAttribute("aria-label", `${label}. ${spoken(equilibria)}`);
    // Always three lines, so that the sliders below do not move while one is dragged.
    const shares = (/** @type {boolean} */ stable) =>
      equilibria.filter((one) => one.stable === stable).map(({ density }) => percent(density)).join(", ") || "none";
    caption.replaceChildren(
      el("div", {}, el("b.up", {}, "— on"), " ", el("b.down", {}, "- - off"), " ● stable ○ unstable"),
      el("div", {}, `Stable equilibria: ${shares(true)}`),
      el("div", {}, `Unstable: ${shares(false)}`),
    );
  }
  return [[plot, caption], show];
}
