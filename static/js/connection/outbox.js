// All that the page sends to its workspace. Edits are numbered and kept, so that none is lost with the connection.

import { kept } from "spinleap/connection/tab";

/** @typedef {import("spinleap/connection/tab").Edit} Edit */

// These change nothing, or make sense only on the connection that they were sent by.
const PASSING = ["drawn", "held", "probe", "view", "gallery", "share", "download", "upload", "copy"];
const MOST_EDITS = 500;

export class Outbox {
  /** @type {((message: unknown[]) => void) | null} */
  #transmit = null;
  /** @type {unknown[][]} */
  #early = [];
  onEdit = () => {};

  /** @param {{ edits?: Edit[], lastEdit?: number }} store */
  constructor(store) {
    this.store = Object.assign(store, { edits: store.edits ?? [], lastEdit: store.lastEdit ?? 0 });
  }

  /**
   * @param {unknown[]} message
   * @param {number} gesture the same for all the edits of one drag, which are undone together
   */
  send(message, gesture = 0) {
    if (PASSING.includes(String(message[0]))) {
      return this.#transmit ? this.#transmit(message) : void this.#early.push(message);
    }
    /** @type {Edit} */
    const edit = ["edit", ++this.store.lastEdit, gesture, message];
    this.store.edits = [...this.store.edits, edit].slice(-MOST_EDITS);
    this.#transmit?.(edit);
    this.onEdit();
  }

  /**
   * Send all that the workspace has not heard, and from now on send at once.
   * @param {(message: unknown[]) => void} transmit
   * @param {number} lastHeard
   */
  open(transmit, lastHeard) {
    this.#transmit = transmit;
    this.store.lastEdit = Math.max(this.store.lastEdit, lastHeard);
    [...this.store.edits.filter(([, number]) => number > lastHeard), ...this.#early.splice(0)].forEach((one) =>
      transmit(one)
    );
  }

  /** @param {number} last the last edit that the tab's copy includes */
  forgetUpTo(last) {
    this.store.edits = this.store.edits.filter(([, number]) => number > last);
  }
}

export const outbox = new Outbox(kept);

/** @type {Outbox["send"]} */
export const send = (message, gesture) => outbox.send(message, gesture);

export const newGesture = () => 1 + Math.floor(Math.random() * 2 ** 40);
