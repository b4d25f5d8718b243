// The open lesson, one step at a time. It stands where the side bar does, and makes way when Settings is opened.

import { el, setText } from "spinleap/dom";
import { firstPhase, phaseAfter, verdict } from "spinleap/lessons/phases";
import { StepControls } from "spinleap/lessons/step_controls";

/**
 * @typedef {Record<"pictures" | "traces" | "lines", string[]> & Record<"focus" | "tool", string>} Layout
 * @typedef {Partial<Layout & { axis: number[], guide: number | null }>} Arrangement
 * @typedef {Record<"title" | "text" | "formulas" | "question" | "correct" | "answer", string>} Words
 * @typedef {Words & Arrangement & { choices: string[], controls: string[], view: string, card: string }} Step
 * @typedef {{ title: string, summary: string, titles: string[], position: number, step: Step, next: string | null }} Lesson
 *
 * @typedef {object} Stage
 * @property {(message: unknown[], gesture?: number) => void} send
 * @property {(name: string) => void} open opens another lesson
 * @property {() => void} play
 * @property {(arrangement: Arrangement) => void} arrange
 */

const FORWARD_KEYS = ["arrowright", "arrowdown", "pagedown"];
const BACK_KEYS = ["arrowleft", "arrowup", "pageup"];
const root = document.documentElement;

/**
 * No line breaks within "β = 1".
 * @param {string} text
 */
const unbroken = (text) => text.replaceAll(/ ([=×]) /g, "\u00a0$1\u00a0");

/** @param {string} text */
const paragraphs = (text) => text.split("\n\n").filter(Boolean).map((paragraph) => el("p", {}, unbroken(paragraph)));

/** @param {string} name */
const requestView = (name) => dispatchEvent(new CustomEvent("viewrequest", { detail: name }));

export class LessonCard {
  /** @type {Lesson | null} */
  #lesson = null;
  /** @type {import("spinleap/lessons/phases").Phase} */
  #phase = "answered";
  /** @type {string | null} */
  #picked = null;
  #time = 0;
  #stage;
  #controls;
  #title = el("h2");
  #words = el("div.words", { "aria-live": "polite" });
  #body = el("div.body", { tabindex: 0 });
  #dots = el("div.dots", { role: "group", "aria-label": "Steps" });
  #back = el(
    "button",
    { "aria-label": "Previous step", title: "Previous step (←)", onclick: () => this.#goBack() },
    "←",
  );
  #forward = el("button.primary", { "aria-keyshortcuts": "ArrowRight", onclick: () => this.#goForward() });

  /** @param {Stage} stage */
  constructor(stage) {
    this.#stage = stage;
    this.#controls = new StepControls((message, gesture) => {
      stage.send(message, gesture);
      stage.play(); // the run may have come to rest, and then a change would show nothing
    });
    const close = el("button.plain", {
      "aria-label": "Close the lesson",
      title: "Close the lesson",
      onclick: () => stage.send(["lesson", null]),
    }, "✕");
    this.#body.append(this.#words, this.#controls.element);
    const parts = [
      el("div.heading", {}, this.#title, close),
      this.#body,
      el("div.onward", {}, this.#dots, this.#back, this.#forward),
    ];
    this.element =
      /** @type {HTMLElement} */ (el("article.lesson", { hidden: "", tabindex: -1, "aria-label": "Lesson" }, ...parts));
    addEventListener("shortcut", (shortcut) => this.#takeKey(/** @type {CustomEvent} */ (shortcut).detail));
    new MutationObserver(() => this.#makeWay()).observe(root, { attributeFilter: ["class"] });
  }

  /** @param {Lesson | null} lesson */
  show(lesson) {
    this.#lesson = lesson;
    if (lesson) root.dataset.lesson = lesson.step.view;
    else delete root.dataset.lesson;
    if (lesson?.step.card) root.dataset.card = lesson.step.card;
    else delete root.dataset.card;
    dispatchEvent(new Event("cardrequest"));
    this.#stage.arrange({ tool: lesson?.step.tool ?? "" });
    this.#makeWay();
    if (!lesson) return;
    [this.#picked, this.#time] = [null, 0];
    setText(this.#title, lesson.title);
    this.#title.setAttribute("title", lesson.summary);
    this.#enter(firstPhase(lesson.step));
  }

  /**
   * However the run was started, the time for predicting is then over.
   * @param {number} time
   */
  runReached(time) {
    this.#time = time;
    if (this.#lesson && !this.#lesson.step.view && this.#phase === "predicting" && time > 0) {
      this.#enter(phaseAfter(this.#lesson.step, this.#phase) ?? "answered");
    }
  }

  /** The run came to rest by itself, so it has answered a prediction. */
  runStopped() {
    if (this.#phase === "watching" && this.#lesson?.step.choices.length && this.#time > 0) this.#enter("answered");
  }

  /** With Settings open any set-up can be made, so every picture and trace is shown. */
  #makeWay() {
    const step = root.classList.contains("drawer-open") ? undefined : this.#lesson?.step;
    this.element.hidden = !step;
    this.#stage.arrange({ ...step, tool: undefined });
  }

  /** @param {{ key: string, event: KeyboardEvent }} shortcut */
  #takeKey({ key, event }) {
    const inSight = !this.element.hidden && ["watch", root.dataset.lesson].includes(root.dataset.view);
    if (!inSight || ![...FORWARD_KEYS, ...BACK_KEYS].includes(key)) return;
    event.preventDefault();
    if (event.repeat) return;
    if (FORWARD_KEYS.includes(key)) this.#goForward();
    else this.#goBack();
  }

  #goBack() {
    if (this.#lesson?.position) this.#stage.send(["lesson step", this.#lesson.position - 1]);
  }

  #goForward() {
    if (!this.#lesson) return;
    const { step, position, titles, next } = this.#lesson;
    const phase = phaseAfter(step, this.#phase);
    if (this.#phase === "predicting" && step.view) {
      requestView(step.view);
      this.#stage.send(["card", step.view, 0, ["press", "Fit"]]);
    } else if (this.#phase === "predicting") this.#stage.play();
    if (phase) this.#enter(phase);
    else if (position + 1 < titles.length) this.#stage.send(["lesson step", position + 1]);
    else if (next) this.#stage.open(next);
    else requestView("lessons");
  }

  /** @param {Lesson} lesson */
  #showDots({ titles, position }) {
    this.#dots.replaceChildren(...titles.map((title, index) => {
      const name = `Step ${index + 1} of ${titles.length}${title && `: ${title}`}`;
      const onclick = () => this.#stage.send(["lesson step", index]);
      return el("button.plain", {
        "aria-label": name,
        title: name,
        "aria-current": index === position && "step",
        onclick,
      });
    }));
    this.#back.toggleAttribute("disabled", !position);
  }

  /** @param {import("spinleap/lessons/phases").Phase} phase */
  #enter(phase) {
    if (!this.#lesson) return;
    const { step, position, titles, next } = this.#lesson;
    const hadFocus = this.element.matches(":focus-within");
    this.#showDots(this.#lesson);
    this.#phase = this.element.dataset.phase = phase;
    this.#words.replaceChildren(...this.#wordsOf(step));
    this.#controls.choose(step.choices.length && phase !== "answered" ? [] : step.controls);
    const onward = position + 1 < titles.length ? "Next" : next ? "Next lesson" : "All lessons";
    setText(this.#forward, { predicting: "Run it", watching: "Show the answer", answered: onward }[phase]);
    this.#body.scrollTop = 0;
    // A button that has gone must not take a keyboard user back to the top of the page.
    if (hadFocus && !this.element.matches(":focus-within")) this.element.focus();
  }

  /**
   * An answer takes the place of the words that led up to its question, so that a step never grows long.
   * @param {Step} step
   */
  #wordsOf({ title, text, formulas, question, choices, correct, answer }) {
    const answered = this.#phase === "answered";
    const choice = (/** @type {string} */ words) => {
      const onclick = () => {
        this.#picked = words;
        if (this.#phase === "predicting") this.#goForward();
        else this.#enter(this.#phase);
      };
      return el("button", { "aria-pressed": words === this.#picked, onclick }, words);
    };
    return [
      title && el("h3", {}, title),
      ...(answered && answer && choices.length ? [] : paragraphs(text)),
      question && el("p.question", {}, question),
      choices.length && !(answered && answer) &&
      el("div.choices", { role: "group", "aria-label": "Your prediction" }, ...choices.map(choice)),
      answered && answer && this.#picked && el("p.verdict", {}, verdict(correct, this.#picked)),
      answered && answer && el("p.answer", {}, correct && el("b", {}, `${correct}. `), unbroken(answer)),
      answered && formulas && el("p.formulas", {}, formulas),
    ].filter((part) => part instanceof Element);
  }
}
