// Finding this tab's workspace, and finding it again. A page that has lost its socket loads itself anew once the
// server answers, so a cut, a sleep and a reload all come back by the same way.

import { outbox, send } from "spinleap/connection/outbox";
import { BEAT_MS, Pulse } from "spinleap/connection/pulse";
import { earlierSecret, holdSecret, kept, save } from "spinleap/connection/tab";
import { sendFile } from "spinleap/upload";

const RETRY_MS = 2000;
const LEAST_COPY_MS = 150;
const COPIED_PER_MS = 500; // characters; a long scenario is asked for less often
const LOST = "The connection to the server was lost.";
const MEANWHILE = "This page comes back by itself, with your work. Share can still save what is on the screen.";

const rest = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function serverAnswers() {
  try {
    const signal = AbortSignal.timeout(2 * RETRY_MS);
    const { status } = await fetch(location.pathname, { method: "HEAD", cache: "no-store", signal });
    return status < 500; // or else a proxy answered in its place
  } catch {
    return false;
  }
}

/**
 * @typedef {object} Stage
 * @property {(message: unknown[]) => void} transmit
 * @property {import("spinleap/stage/notices").Notices} notices
 * @property {(isLost: boolean) => void} showLost
 * @property {() => boolean} isInUse whether a reload would interrupt the visitor
 */

export class Connection {
  /** @type {"open" | "stalled" | "closed" | "displaced"} */
  state = "open";
  #stage;
  #pulse;
  #copyTimer = 0;
  #isRetrying = false;
  #earlier = { ...kept }; // as it was when the tab was last here

  /** @param {Stage} stage */
  constructor(stage) {
    const send = stage.transmit;
    this.#stage = stage;
    this.#pulse = new Pulse({
      ping: () => this.state !== "closed" && this.state !== "displaced" && send(["ping"]),
      stalled: () => this.#lose("stalled"),
      revived: () => this.#revive(),
    });
    setInterval(() => this.#pulse.beat(), BEAT_MS);
    // @ts-ignore Bokeh is a global of the page
    globalThis.Bokeh.documents[0]?.on_event("connection_lost", () => this.#lose("closed"));
    addEventListener("pagehide", save);
    document.addEventListener("visibilitychange", save); // a phone may end a hidden tab without a word
    outbox.onEdit = () => this.renewCopy();
    if (earlierSecret) send(["resume", earlierSecret]);
  }

  heard() {
    this.#pulse.heard();
  }

  /** @param {{ secret: string, lastEdit: number, isKept: boolean }} workspace */
  async join({ secret, lastEdit, isKept }) {
    holdSecret(secret);
    if (earlierSecret && !isKept) await this.#recover();
    outbox.open(this.#stage.transmit, lastEdit);
    setTimeout(() => this.state === "open" && delete kept.stalls, 60_000);
  }

  /** The server has no workspace for the secret, so the tab's copy takes its place. */
  async #recover() {
    const send = this.#stage.transmit;
    const { copy, moment, results = [], canUndo } = this.#earlier;
    const { text = "", byHand = 0, beyondLink = [], beyondText = [], link = location.search } = copy ?? {};
    if (text && beyondLink.length) await sendFile(new File([text], "copy.toml"), send);
    const lost = [...(text ? [] : beyondLink), ...beyondText, ...results, ...(canUndo ? ["the steps of Undo"] : [])];
    if (moment) send(["play", moment.playing]);
    send(["recover", link, moment?.time ?? 0, byHand, lost]);
    kept.edits = kept.edits?.filter(([, , , [name]]) => name !== "card");
  }

  renewCopy() {
    clearTimeout(this.#copyTimer);
    const wait = LEAST_COPY_MS + (kept.copy?.text.length ?? 0) / COPIED_PER_MS;
    this.#copyTimer = setTimeout(() => send(["copy", outbox.store.lastEdit]), wait);
  }

  /** @param {[lastEdit: number, copy: import("spinleap/connection/tab").Copy | null]} answer */
  takeCopy([lastEdit, copy]) {
    outbox.forgetUpTo(lastEdit);
    if (!copy) return;
    kept.copy = { ...copy, link: location.search };
    save();
  }

  displace() {
    this.state = "displaced";
    this.#stage.showLost(true);
    this.#stage.notices.stand("Your work is now open in another tab.", "Use it here", () => location.reload());
  }

  /** @param {"stalled" | "closed"} state */
  #lose(state) {
    if (this.state === "displaced" || this.state === "closed") return;
    this.state = state;
    this.#stage.showLost(true);
    this.#offer(`${LOST} ${MEANWHILE}`);
    if (!this.#isRetrying) this.#retry();
  }

  #revive() {
    if (this.state !== "stalled") return;
    this.state = "open";
    this.#stage.showLost(false);
    this.#stage.notices.stand("");
  }

  /** @param {string} text */
  #offer(text) {
    this.#stage.notices.stand(text, "Reconnect", async () => {
      if (await serverAnswers()) location.reload();
      else this.#offer(`The server does not answer yet. ${MEANWHILE}`);
    });
  }

  async #retry() {
    const isLost = () => this.state === "stalled" || this.state === "closed";
    this.#isRetrying = true;
    while (isLost()) {
      if (!document.hidden && !this.#stage.isInUse() && await serverAnswers()) {
        // A silent socket may only be busy with a large picture, which a reload would ask for again.
        if (this.state === "stalled") await rest(RETRY_MS * 2 ** Math.min(kept.stalls ?? 0, 5));
        if (this.state === "stalled") kept.stalls = (kept.stalls ?? 0) + 1;
        if (isLost() && !this.#stage.isInUse()) location.reload();
      }
      await rest(RETRY_MS);
    }
    this.#isRetrying = false;
  }
}
