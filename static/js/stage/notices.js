// What the page has to say, over whichever view is in sight: a problem, a passing notice, or a lost connection.

import { el } from "spinleap/dom";

const PASSING_MS = 9000;

export class Notices {
  #standing = el("div");
  #problem = el("div");
  #passing = el("div", { "aria-live": "polite" });
  #timer = 0;
  #undo;

  /** @param {() => void} undo */
  constructor(undo) {
    this.#undo = undo;
    document.getElementById("notices")?.append(this.#passing, this.#problem, this.#standing);
    // Own data tells of a refused file itself.
    addEventListener("viewchange", () => document.documentElement.dataset.view === "data" && this.problem(""));
  }

  /**
   * It stays until it is dismissed, or an edit succeeds.
   * @param {string} text
   */
  problem(text) {
    if (text === (this.#problem.querySelector("p")?.textContent ?? "")) return;
    this.#problem.replaceChildren(text && warning(text, "Dismiss", () => this.problem("")));
  }

  /**
   * It stays for as long as its cause does.
   * @param {string} text
   */
  stand(text, action = "", act = () => {}) {
    this.#standing.replaceChildren(text && warning(text, action, act));
  }

  /** @param {{ text: string, undo: boolean }} notice */
  pass({ text, undo }) {
    const button = undo && el("button", { "aria-label": "Undo this change", onclick: this.#undo }, "Undo");
    this.#passing.replaceChildren(text && el("div.notice.passing", {}, el("p", {}, text), button));
    clearInterval(this.#timer);
    if (!text) return;
    this.#timer = setInterval(() => {
      if (!this.#passing.querySelector(":hover, :focus")) this.pass({ text: "", undo: false });
    }, PASSING_MS);
  }
}

/**
 * @param {string} text
 * @param {string} action
 * @param {() => void} onclick
 */
const warning = (text, action, onclick) =>
  el("div.notice", {}, el("p", { role: "alert" }, text), el("button", { onclick }, action));
