// The stage. Each frame is acknowledged once it is drawn, and only then does the server send another.

import { Connection } from "spinleap/connection/connection";
import { send } from "spinleap/connection/outbox";
import { kept } from "spinleap/connection/tab";
import { announceShortcuts } from "spinleap/controls/keys";
import { offerUndo } from "spinleap/controls/undo";
import { download, el, unpack } from "spinleap/dom";
import { makeGallery } from "spinleap/lessons";
import { LessonCard } from "spinleap/lessons/lesson";
import { StepControls } from "spinleap/lessons/step_controls";
import { Panels } from "spinleap/panels";
import { makeShare } from "spinleap/share";
import { Notices } from "spinleap/stage/notices";
import { Traces } from "spinleap/traces";
import { makeTransport } from "spinleap/transport";

const announce = (name, detail) => dispatchEvent(new CustomEvent(name, { detail }));
const view = () => document.documentElement.dataset.view;

export function render({ model }) {
  const transmit = (message) => model.send_msg(message);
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
        kept.moment = { time: frame.time, playing: transport.state.playing };
      }
      panels.draw(Boolean(frame));
      traces.draw();
      if (frame && frame.time === awaited?.time) awaited.resolve();
    });
  }

  function take(frame) {
    if (frame.scene) [panels, traces, transport].forEach((part) => part.begin(frame.scene));
    if ("habitat" in frame) panels.showHabitat(frame.habitat, frame.cleared);
    panels.take(frame);
    traces.take(frame);
  }

  // A frame that was on its way when Pause was pressed waits for the next one, so that nothing moves meanwhile.
  function takeFrame(frame) {
    if (!frame.scene && !panels.scene) return; // it was made for the page that had this workspace before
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

  const openLesson = (name) => send(["lesson", name]);

  function takeSetup(setup) {
    announce("setupchange", setup);
    connection.renewCopy();
  }

  function takeHistory(possible) {
    showUndo(possible);
    kept.canUndo = possible.undo;
  }

  function showLost(isLost) {
    transport.update({ isLost });
    share.setLost(isLost);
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
    if (kept.moment) kept.moment.playing = transport.state.playing;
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
  const [notices, showUndo] = [new Notices(() => send(["undo"])), offerUndo(send)];
  const connection = new Connection({ transmit, notices, showLost, isInUse: () => share.element.open });
  const [panels, traces] = [new Panels(send, redraw, transport.hold), new Traces(redraw)];
  const gallery = makeGallery(openLesson);
  const lesson = new LessonCard({ send, open: openLesson, play: () => transport.playing(true), arrange });
  const share = makeShare({ send, panels, traces, transport, visit });
  const ratePlot = new StepControls(send);
  ratePlot.choose(["curves"]);
  const ratesCard = el("section.card.rate-plot", { hidden: "" }, el("div.heading", {}, el("h2", {}, "Rates")), ratePlot.element);
  const board = el("div.board", { "data-focus": "" }, ...panels.elements, ratesCard, traces.element);
  const theatre = el("div.theatre", {}, transport.element, board);
  const watch = el("div.watch", {}, lesson.element, theatre);

  const listeners = {
    frame: takeFrame,
    transport: takeTransport,
    problem: (text) => notices.problem(text),
    notice: (notice) => notices.pass(notice),
    lost: (text) => notices.stand(text, "Dismiss", () => notices.stand("")),
    history: takeHistory,
    workspace: (workspace) => connection.join(workspace),
    displaced: () => connection.displace(),
    results: (names) => (kept.results = names),
    copy: (answer) => connection.takeCopy(answer),
    probe: (answer) => panels.hands.tip.take(answer),
    gallery: gallery.show,
    lesson: (described) => lesson.show(described),
    share: share.show,
    setup: takeSetup,
    view: (name) => announce("viewrequest", name),
    place: (name) => announce("viewmove", { name, isPlace: true }),
    shift: (name) => announce("viewmove", { name, isPlace: false }),
    download: ({ name, text, data }) => download(name, text ?? unpack(Uint8Array, data), data ? "" : "text/plain"),
  };
  model.on("msg:custom", (message) => {
    connection.heard();
    for (const [name, content] of Object.entries(message)) listeners[name](content);
  });
  addEventListener("themechange", () => panels.refit());
  addEventListener("viewchange", showView);
  addEventListener("returnrequest", ({ detail: { name, query } }) => send(["return", name, query]));
  document.querySelector(".loading")?.remove();
  announceShortcuts();
  showView();
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) model.send_msg(["keep still"]);
  model.send_msg(["ready", "stage"]);
  if (location.hash === "#join") share.open();
  return el("div", { style: "height: 100%" }, watch, gallery.element, panels.hands.tip.element, traces.readout.element, share.element);
}
