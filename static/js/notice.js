// A problem, in the server's words; or a lost connection, with the way back.

import { el } from "spinleap/dom";

export function makeNotice(onLost) {
  const element = el("div", { style: "display: contents" });
  let shown = "";

  function show(text, button = el("button.plain", { onclick: () => show("") }, "Dismiss")) {
    if (text !== shown) element.replaceChildren(text && el("div.notice", {}, el("p", { role: "alert" }, text), button));
    shown = text;
  }

  // The address holds the set-up, so loading it again is all it takes, once the server answers.
  async function reconnect() {
    try {
      const { status } = await fetch(location.pathname, { method: "HEAD", cache: "no-store" });
      if (status >= 500) throw new Error("A proxy answered in its place.");
      location.reload();
    } catch {
      offer("The server does not answer yet. Try again in a moment: this page keeps your set-up.");
    }
  }
  const offer = (text) => show(text, el("button.plain", { onclick: reconnect }, "Reconnect"));

  Bokeh.documents[0]?.on_event("connection_lost", () => {
    onLost();
    offer("The connection to the server was lost. Reconnect to come back to the same set-up.");
  });
  return { element, show };
}
