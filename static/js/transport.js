// Play, Pause, Step and Reset; the timeline and the speed; and what the run is doing.

import { el, setText } from "spinleap/dom";
import { TimeAxis } from "spinleap/stage/time_axis";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10];

export function makeTransport(opening, send) {
  const state = {};
  let axis = new TimeAxis();
  const keyed = (key, name) => ({ "aria-keyshortcuts": key, title: `${name} (${key})` });
  const play = el("button.primary", { onclick: () => playing(!state.playing), ...keyed("Space", "Play or pause") });
  const step = el("button", { onclick: () => ask(false, ["step"]), ...keyed("S", "Go on by one step") }, "Step");
  const reset = el("button", { onclick: () => send(["reset"]), ...keyed("R", "Start again, on the same seed") }, "Reset");
  const time = el("span.time.figure", {}, "t = 0.00");
  const timeline = el("input", { type: "range", min: 0, max: 0, step: "any", "aria-label": "Timeline", title: "Go back in time (J and L)" });
  const status = el("span.status", { role: "status" });
  const speed = el("select", { id: "speed", title: "Units of time in each second" });
  speed.onchange = () => send(["set", "speed", speed.value]);
  const element = el("div.transport", {}, play, step, reset, time, timeline, status, el("label", { for: "speed" }, "Speed"), speed);

  // The button answers at once; the server's next status has the last word.
  function ask(isPlaying, message) {
    update({ playing: isPlaying, pausing: message[0] === "play" && !isPlaying });
    send(message);
  }
  const playing = (wanted) => ask(wanted, ["play", wanted]);

  const fill = () => timeline.style.setProperty("--filled", `${(100 * timeline.value) / timeline.max || 0}%`);
  function seek(to) {
    state.pausing = false;
    timeline.value = to;
    fill();
    send(["seek", Number(timeline.value)]);
  }
  timeline.oninput = () => seek(timeline.value);
  timeline.onpointerdown = () => {
    state.held = true;
    hold();
  };

  /** Pause until the pointer that is down lifts. */
  function hold() {
    const resume = state.playing;
    const done = new AbortController();
    const release = () => {
      done.abort();
      state.held = false;
      if (resume) ask(true, ["go on"]);
    };
    if (resume) playing(false);
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release, { signal: done.signal });
  }

  const skip = (share) => seek(Number(timeline.value) + share * timeline.max);
  const keys = { " ": () => play.click(), k: () => play.click(), s: () => step.click(), r: () => reset.click(), j: () => skip(-0.1), l: () => skip(0.1) };
  addEventListener("shortcut", ({ detail: { key, event } }) => {
    if (!(key in keys) || document.documentElement.dataset.view !== "watch") return;
    event.preventDefault();
    keys[key]();
  });

  function update(changes) {
    const before = state.speed;
    Object.assign(state, changes, "status" in changes && { pausing: false });
    setText(play, state.playing ? "Pause" : "Play");
    setText(status, state.isLost ? "disconnected" : state.status);
    status.title = status.textContent; // a long one is cut short, so that it never moves the pictures
    if (state.speed !== before) {
      const speeds = [...new Set([...SPEEDS, state.speed])].sort((a, b) => a - b);
      speed.replaceChildren(...speeds.map((value) => el("option", { value }, `${value}×`)));
      speed.value = state.speed;
    }
  }

  function showTime({ time: now, end }) {
    setText(time, axis.clock(now));
    time.title = axis.moment(now);
    if (state.held) return;
    [timeline.max, timeline.value] = [end, now];
    timeline.setAttribute("aria-valuetext", `time ${now.toFixed(1)} of ${end.toFixed(1)}`);
    fill();
  }

  update(opening);
  const begin = ({ observed }) => (axis = new TimeAxis(observed));
  return { element, update, begin, showTime, playing, hold, state };
}
