// The gallery of lessons.

import { el } from "spinleap/dom";

export function makeGallery(open) {
  const list = el("ol");
  const intro = el("p.quiet", {}, "Each takes about five minutes, in a few steps: predict, watch, and try it yourself.");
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
