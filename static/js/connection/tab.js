// What this tab keeps for when it is loaded again. None of it goes in the address.
//
// The secret of its workspace is in the state of its history entries, which a reload keeps and a new link does not.
// The rest can be large, so it is in the tab's storage, under a name that those entries hold too.

/**
 * @typedef {{ text: string, byHand: number, beyondLink: string[], beyondText: string[], link: string }} Copy
 * @typedef {[name: "edit", number: number, gesture: number, request: unknown[]]} Edit
 * @typedef {object} Kept
 * @property {Copy} [copy] of the set-up, for when the server no longer has it
 * @property {Edit[]} [edits] that were made since the copy
 * @property {number} [lastEdit]
 * @property {{ time: number, playing: boolean }} [moment]
 * @property {string[]} [results] that only the server has
 * @property {boolean} [canUndo]
 * @property {{ key: string, text: string }} [typing]
 * @property {number} [stalls] in a row, each of which ended in a reload
 */

const PREFIX = "spinleap-tab-";
const known = globalThis.history?.state?.tab;
const name = known?.name ?? `${PREFIX}${Math.random().toString(36).slice(2)}`;

/** @type {string} */
export const earlierSecret = known?.secret ?? "";

/** @returns {Kept} */
function read() {
  try {
    return JSON.parse(sessionStorage.getItem(name) ?? "{}");
  } catch {
    return {}; // storage is off, as it often is in an iframe
  }
}

export const kept = read();

/** @param {string} secret */
export function holdSecret(secret) {
  dispatchEvent(new CustomEvent("tabchange", { detail: { secret, name } })); // page.js writes the history
}

/** If there is no room, what this tab kept for earlier links goes first, and then the scenario's text. */
export function save() {
  const attempts = [
    () => kept,
    () => {
      for (const key of Object.keys(sessionStorage)) if (key.startsWith(PREFIX)) sessionStorage.removeItem(key);
      return kept;
    },
    () => ({ ...kept, copy: kept.copy && { ...kept.copy, text: "" } }),
  ];
  for (const attempt of attempts) {
    try {
      return sessionStorage.setItem(name, JSON.stringify(attempt()));
    } catch {
      continue;
    }
  }
}
