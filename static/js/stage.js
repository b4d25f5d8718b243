// The stage. Each frame is acknowledged once it is drawn, and only then does the server send another.

import { capitalised, el } from "spinleap/dom";
import { Panels } from "spinleap/panels";
import { Trace } from "spinleap/trace";
import { makeTransport } from "spinleap/transport";

export function render({ model }) {
  const send = (message) => model.send_msg(message);
  let [scheduled, undrawn] = [false, null];

  function redraw() {
    if (scheduled) return;
    scheduled = true;
    requestAnimationFrame(() => {
      const frame = undrawn;
      [scheduled, undrawn] = [false, null];
      if (frame) {
        send(["drawn"]);
        transport.showTime(frame.time);
      }
      panels.draw(Boolean(frame));
      errors.draw();
      densities.draw();
    });
  }

  const transport = makeTransport(model.opening, send);
  const panels = new Panels(send, redraw);
  const [errors, densities] = [new Trace(redraw), new Trace(redraw)];
  const traces = el("div.traces", { hidden: "" }, errors.element, densities.element);

  function begin(scene) {
    const lines = scene.methods.map((tint) => ({ tint }));
    const highest = lines.slice(1).map((line) => ({ ...line, dashed: true }));
    panels.begin(scene);
    errors.begin("Wrong sites", `${scene.coupling} coupling · dashed: running maximum`, [...lines.slice(1), ...highest]);
    densities.begin(capitalised(scene.words.on), `over time${scene.observed ? " · circles: observed" : ""}`, lines, scene.observed);
    traces.hidden = false;
  }

  model.on("msg:custom", ({ frame, ...changes }) => {
    if (!frame) return transport.update(changes);
    if (frame.scene) begin(frame.scene);
    panels.take(frame);
    errors.add(frame.time, [...frame.error, ...frame.maxError]);
    densities.add(frame.time, frame.density);
    if (frame.scene) panels.draw(false); // so that new panels are never blank
    else if (transport.isPausing()) return send(["drawn"]); // it was on its way when Pause was pressed
    undrawn = frame;
    redraw();
  });
  addEventListener("themechange", () => panels.refit());
  document.querySelector(".loading")?.remove();
  const tellView = () => send(["view", document.documentElement.dataset.view]);
  addEventListener("viewchange", tellView);
  tellView();
  send(["ready", "stage"]);
  return el("div", { style: "height: 100%" }, el("div.theatre", {}, ...transport.elements, ...panels.elements, traces), panels.tip);
}
