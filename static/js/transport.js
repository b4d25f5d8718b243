// Play, Pause, Step and Reset; the time and speed; and what the page has to say.

import { el, setText } from "spinleap/dom";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10];

export function makeTransport(model, send) {
  let playing = model.playing;
  const play = el("button.primary", { onclick: () => ask(!playing, ["play", !playing]) });
  const step = el("button", { onclick: () => ask(false, ["step"]) }, "Step");
  const reset = el("button", { onclick: () => send(["reset"]) }, "Reset");
  const time = el("span.time.figure", {}, "t = 0.00");
  const status = el("span.status", { role: "status" });
  const speed = el("select", { id: "speed", title: "Units of time in each second" });
  speed.onchange = () => send(["set", "speed", speed.value]);
  const bar = el("div.transport", {}, play, step, reset, time, status, el("label", { for: "speed" }, "Speed"), speed);
  const notices = el("div", { style: "display: contents" });
  let lost = false;

  // The button answers at once, and is corrected if the server disagrees.
  function ask(wanted, message) {
    showPlaying(wanted);
    send(message);
  }

  function showPlaying(now) {
    playing = now;
    setText(play, playing ? "Pause" : "Play");
  }

  function showSpeed() {
    const speeds = [...new Set([...SPEEDS, model.speed])].sort((a, b) => a - b);
    speed.replaceChildren(...speeds.map((value) => el("option", { value }, `${value}×`)));
    speed.value = model.speed;
  }

  function showNotices() {
    const dismiss = el("button.plain", { onclick: () => send(["dismiss"]) }, "Dismiss");
    const reload = el("button.plain", { onclick: () => location.reload() }, "Reconnect");
    const [text, button] = lost ? ["The connection to the server was lost.", reload] : [model.problem, dismiss];
    notices.replaceChildren(text && el("div.notice", {}, el("p", { role: "alert" }, text), button));
  }

  function showStatus() {
    setText(status, lost ? "disconnected" : model.status);
    showPlaying(model.playing && !lost);
  }

  model.on(["playing", "status"], showStatus);
  model.on("speed", showSpeed);
  model.on("problem", showNotices);
  Bokeh.documents[0]?.on_event("connection_lost", () => {
    lost = true;
    showStatus();
    showNotices();
  });
  showStatus();
  showSpeed();
  showNotices();
  return { elements: [bar, notices], showTime: (now) => setText(time, `t = ${now.toFixed(2)}`) };
}
