// Noticing a socket that has gone silent without closing.

export const BEAT_MS = 1500;
const SILENT_BEATS = 4;

/** It counts beats and not seconds, since a tab that was asleep has heard nothing through no fault of the socket. */
export class Pulse {
  /** How many pings have been sent since anything was heard. */
  unanswered = 0;

  /** @param {{ ping: () => void, stalled: () => void, revived: () => void }} listeners */
  constructor(listeners) {
    this.listeners = listeners;
  }

  beat() {
    if (this.unanswered === SILENT_BEATS) this.listeners.stalled();
    this.unanswered += 1;
    this.listeners.ping();
  }

  heard() {
    if (this.unanswered > SILENT_BEATS) this.listeners.revived();
    this.unanswered = 0;
  }
}
