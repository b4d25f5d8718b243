// The secondary views. The server describes each as a list of cards, and then sends only what changes.

import { Card } from "spinleap/card";
import { send } from "spinleap/connection/outbox";
import { el } from "spinleap/dom";

export function render({ model }) {
  const waiting = el("p.waiting.quiet", {}, "preparing");
  const element = el("div.sheets", {}, waiting);
  const views = new Map();

  function show() {
    const name = document.documentElement.dataset.view;
    for (const [other, view] of views) view.element.hidden = other !== name;
    waiting.hidden = views.has(name);
  }

  model.on("msg:custom", ({ view: name, card: index, ...parts }) => {
    if (!views.has(name)) {
      views.set(name, { element: el("div.cards", { "data-view": name }), cards: [] });
      element.append(views.get(name).element);
      show();
    }
    const view = views.get(name);
    if (!view.cards[index]) {
      view.cards[index] = new Card((message) => send(["card", name, index, message]));
      view.element.append(view.cards[index].element);
    }
    view.cards[index].update(parts);
  });
  addEventListener("viewchange", show);
  model.send_msg(["ready", "views"]);
  return element;
}
