// The stage. Each frame is acknowledged once it is drawn, and only then does the server send another.

import { announceShortcuts } from "spinleap/controls/keys";
import { download, el, unpack } from "spinleap/dom";
import { makeGallery } from "spinleap/lessons";
import { LessonCard } from "spinleap/lessons/lesson";
import { StepControls } from "spinleap/lessons/step_controls";
import { makeNotice } from "spinleap/notice";
import { Panels } from "spinleap/panels";
import { makeShare } from "spinleap/share";
import { Traces } from "spinleap/traces";
import { makeTransport } from "spinleap/transport";

const announce = (name, detail) => dispatchEvent(new CustomEvent(name, { detail }));
const view = () => document.documentElement.dataset.view;

export function render({ model }) {
  const send = (message) => model.send_msg(message);
  let [scheduled, undrawn, awaited, held] = [false, null, null, null];

  // Behind another tab nothing is drawn, so nothing is acknowledged, and the run waits.
  function redraw() {
    if (scheduled || view() !== "watch") return;
    scheduled = true;
    requestAnimationFrame(() => {
      const frame = undrawn;
      [scheduled, undrawn] = [false, null];
      if (frame) {
        send(["drawn"]);
        transport.showTime(frame);
      }
      panels.draw(Boolean(frame));
      traces.draw();
      if (frame && frame.time === awaited?.time) awaited.resolve();
    });
  }

  function take(frame) {
    if (frame.scene) [panels, traces].forEach((part) => part.begin(frame.scene));
    if ("habitat" in frame) panels.showHabitat(frame.habitat, frame.cleared);
    panels.take(frame);
    traces.take(frame);
  }

  // A frame that was on its way when Pause was pressed waits for the next one, so that nothing moves meanwhile.
  function takeFrame(frame) {
    if (held) take(held);
    held = transport.state.pausing && !frame.scene ? frame : null;
    if (held) return send(["held"]);
    take(frame);
    lesson.runReached(frame.time);
    if (frame.scene) panels.draw(false); // so that new panels are never blank
    undrawn = frame;
    redraw();
  }

  function visit(time) {
    transport.update({ pausing: false });
    send(["seek", time]);
    return new Promise((resolve) => (awaited = { time, resolve }));
  }

  function openLesson(name) {
    send(["lesson", name]);
    announce("viewrequest", "watch");
  }

  /** Show the pictures and the traces that a lesson's step asks for, or all of them. */
  function arrange({ pictures = [], focus = "", tool, ...ofTraces }) {
    board.dataset.focus = focus === "rates" ? "curves" : focus;
    ratesCard.hidden = focus !== "rates";
    panels.choose(focus && !pictures.length ? ["exact"] : pictures);
    traces.choose(ofTraces);
    redraw();
    if (tool !== undefined) panels.hands.tools.choose((board.dataset.tool = tool || "look"));
    theatre.scrollTop = 0;
  }

  function takeTransport(changes) {
    const stopped = transport.state.playing && changes.playing === false;
    transport.update(changes);
    if (stopped) lesson.runStopped();
  }

  function showView() {
    [gallery.element.hidden, watch.hidden] = [view() !== "lessons", view() === "lessons"];
    theatre.hidden = view() === "fit"; // a lesson may stand beside that view
    send(["view", view()]);
    if (view() === "lessons" && !gallery.element.querySelector("li")) send(["gallery"]);
    panels.refit();
  }

  const transport = makeTransport(model.opening, send);
  const notice = makeNotice(() => {
    transport.update({ playing: false, status: "disconnected" });
    announce("viewrequest", "watch");
  });
  const [panels, traces] = [new Panels(send, redraw), new Traces(redraw)];
  const gallery = makeGallery(openLesson);
  const lesson = new LessonCard({ send, open: openLesson, play: () => transport.playing(true), arrange });
  const share = makeShare({ send, panels, traces, transport, visit });
  const ratePlot = new StepControls(send);
  ratePlot.choose(["curves"]);
  const ratesCard = el("section.card.rate-plot", { hidden: "" }, el("div.heading", {}, el("h2", {}, "Rates")), ratePlot.element);
  const board = el("div.board", { "data-focus": "" }, ...panels.elements, ratesCard, traces.element);
  const theatre = el("div.theatre", {}, transport.element, board);
  const watch = el("div.watch", {}, lesson.element, theatre, notice.element);

  const listeners = {
    frame: takeFrame,
    transport: takeTransport,
    problem: notice.show,
    probe: (answer) => panels.hands.tip.take(answer),
    gallery: gallery.show,
    lesson: (described) => lesson.show(described),
    share: share.show,
    link: (query) => announce("setupchange", query),
    view: (name) => announce("viewrequest", name),
    download: ({ name, text, data }) => download(name, text ?? unpack(Uint8Array, data), data ? "" : "text/plain"),
  };
  model.on("msg:custom", (message) => Object.entries(message).forEach(([name, content]) => listeners[name](content)));
  addEventListener("themechange", () => panels.refit());
  addEventListener("viewchange", showView);
  addEventListener("linkrequest", ({ detail }) => send(["open", detail]));
  document.querySelector(".loading")?.remove();
  announceShortcuts();
  showView();
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) send(["keep still"]);
  send(["ready", "stage"]);
  if (location.hash === "#join") share.open();
  return el("div", { style: "height: 100%" }, watch, gallery.element, panels.hands.tip.element, traces.readout.element, share.element);
}
