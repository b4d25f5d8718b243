// The gallery of lessons, and the text of the one that is open.

import { el } from "spinleap/dom";

export function makeGallery(open) {
  const list = el("ol");
  const intro = el("p.quiet", {}, "Each takes about five minutes: a run to watch, something to try, and a question.");
  const element = el("div.gallery", { hidden: "" }, el("h2", {}, "Lessons"), intro, list);
  let lessons = [];

  function show(given = lessons) {
    lessons = given;
    const entry = ({ name, title, summary, thumbnails }, index) => {
      const onclick = (event) => {
        if (event.ctrlKey || event.metaKey || event.shiftKey) return;
        event.preventDefault();
        open(name);
      };
      const picture = el("img", { src: thumbnails[document.documentElement.dataset.theme], alt: "" });
      return el("li", {}, el("a.card", { href: `?lesson=${name}`, onclick }, picture, el("h3", {}, `${index + 1}. ${title}`), el("p.quiet", {}, summary)));
    };
    list.replaceChildren(...lessons.map(entry));
  }

  addEventListener("themechange", () => show());
  return { element, show };
}

export function makeLesson(send, open) {
  const element = el("article.lesson.card", { hidden: "", tabindex: 0, "aria-label": "Lesson" });

  function show(lesson) {
    element.hidden = !lesson;
    if (!lesson) return;
    const trial = ({ text, button }, index) => el("li", {}, el("p", {}, text), button && el("button", { onclick: () => send(["try", index]) }, button));
    const body = el(
      "details.body",
      {},
      el("summary", {}, lesson.summary, " ", el("b", {}, "Read on")),
      ...lesson.paragraphs.map((text) => el("p", {}, text)),
      lesson.formulas.length && el("div.formulas", {}, ...lesson.formulas.map((text) => el("p", {}, text))),
      ...(lesson.tries.length ? [el("h3", {}, "Try"), el("ul", {}, ...lesson.tries.map(trial))] : []),
      ...(lesson.question ? [el("h3", {}, "Question"), el("p", {}, lesson.question)] : []),
      lesson.answer && el("details.answer", {}, el("summary", {}, "Show the answer"), el("p", {}, lesson.answer)),
      el(
        "div.onward",
        {},
        lesson.name && el("button.plain", { onclick: () => open(lesson.name) }, "Start over"),
        lesson.next && el("button.plain", { onclick: () => open(lesson.next) }, "Next lesson →"),
      ),
    );
    body.open = !matchMedia("(max-width: 820px)").matches; // on a phone it would push the pictures out of sight
    const close = el("button.plain", { "aria-label": "Close the lesson", title: "Close the lesson", onclick: () => send(["lesson", null]) }, "✕");
    element.replaceChildren(el("div.heading", {}, el("h2", {}, lesson.title), close), body);
    element.scrollTop = 0;
  }

  return { element, show };
}
