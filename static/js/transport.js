// Play, Pause, Step and Reset; the time and speed; and what the page has to say.

import { el, setText } from "spinleap/dom";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10];

export function makeTransport(opening, send) {
  const state = {};
  const play = el("button.primary", { onclick: () => ask(!state.playing, ["play", !state.playing]) });
  const step = el("button", { onclick: () => ask(false, ["step"]) }, "Step");
  const reset = el("button", { onclick: () => send(["reset"]) }, "Reset");
  const time = el("span.time.figure", {}, "t = 0.00");
  const status = el("span.status", { role: "status" });
  const speed = el("select", { id: "speed", title: "Units of time in each second" });
  speed.onchange = () => send(["set", "speed", speed.value]);
  const bar = el("div.transport", {}, play, step, reset, time, status, el("label", { for: "speed" }, "Speed"), speed);
  const notices = el("div", { style: "display: contents" });

  // The button answers at once; the server's next status has the last word.
  function ask(playing, message) {
    update({ playing, pausing: message[0] === "play" && !playing });
    send(message);
  }

  function showProblem() {
    const button = state.lost
      ? el("button.plain", { onclick: () => location.reload() }, "Reconnect")
      : el("button.plain", { onclick: () => update({ problem: "" }) }, "Dismiss");
    notices.replaceChildren(state.problem && el("div.notice", {}, el("p", { role: "alert" }, state.problem), button));
  }

  function update(changes) {
    const before = { ...state };
    Object.assign(state, changes, "status" in changes && { pausing: false });
    setText(play, state.playing ? "Pause" : "Play");
    setText(status, state.status);
    if (state.problem !== before.problem) showProblem();
    if (state.speed !== before.speed) {
      const speeds = [...new Set([...SPEEDS, state.speed])].sort((a, b) => a - b);
      speed.replaceChildren(...speeds.map((value) => el("option", { value }, `${value}×`)));
      speed.value = state.speed;
    }
  }

  Bokeh.documents[0]?.on_event("connection_lost", () =>
    update({ lost: true, playing: false, status: "disconnected", problem: "The connection to the server was lost." }),
  );
  update(opening);
  const showTime = (now) => setText(time, `t = ${now.toFixed(2)}`);
  return { elements: [bar, notices], update, showTime, isPausing: () => state.pausing };
}
