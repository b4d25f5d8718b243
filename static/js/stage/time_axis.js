// The labels of a trace's time axis: model time, or the dates of a survey.

import { rounded, roundUp } from "spinleap/dom";

const DAY_MS = 86_400_000;
const FIRST_YEAR = 1000;
const ISO_DATE = /^\d{4}-\d\d-\d\d$/;

/** @typedef {[time: number, label: string]} Tick */

/**
 * The function from time to date, if the dates are years or days that keep step with time.
 * @param {Tick[]} dates
 * @returns {((time: number) => string) | null}
 */
function calendarOf(dates) {
  const areDays = dates.every(([, date]) => ISO_DATE.test(date));
  const values = dates.map(([, date]) => (areDays ? Date.parse(date) / DAY_MS : Number(date)));
  if (dates.length < 2 || !values.every(Number.isFinite)) return null;
  const [first, last] = [dates[0][0], dates[dates.length - 1][0]];
  const pace = (values[values.length - 1] - values[0]) / (last - first);
  /** @param {number} time */
  const valueAt = (time) => values[0] + pace * (time - first);
  if (!dates.every(([time], index) => Math.abs(valueAt(time) - values[index]) < (areDays ? 1.5 : 1e-6))) return null;
  if (!areDays) return (time) => String(Number(valueAt(time).toFixed(2)));
  return (time) => new Date(Math.round(valueAt(time)) * DAY_MS).toJSON()?.slice(0, 10) ?? "";
}

export class TimeAxis {
  /** @param {[time: number, share: number, date: string][]} observed */
  constructor(observed = []) {
    /** @type {Tick[]} */
    this.dates = observed.map(([time, , date]) => [time, String(date)]);
    this.calendar = calendarOf(this.dates);
  }

  /**
   * Where the axis ends, and its labels.
   * @param {number} latest the time that it must reach
   * @param {number} room its length, in ems
   * @returns {{ end: number, ticks: Tick[] }}
   */
  ticks(latest, room) {
    const labelWidth = 0.55 * Math.max(3, ...this.dates.map(([, date]) => date.length)) + 1; // in ems
    const gap = roundUp(latest / Math.max(1, Math.min(7, Math.floor(room / labelWidth))));
    const end = gap * Math.ceil(latest / gap - 1e-9);
    if (this.dates.length && !this.calendar) return { end, ticks: this.#datesApart((end * labelWidth) / room) };
    const label = this.calendar ?? rounded;
    return {
      end,
      ticks: Array.from({ length: Math.round(end / gap) + 1 }, (_, index) => [index * gap, label(index * gap)]),
    };
  }

  /**
   * Such as "t = 2.50", after the date if that is known.
   * @param {number} time
   */
  moment(time) {
    const modelTime = `t = ${time.toFixed(2)}`;
    return this.calendar ? `${this.calendar(time)} (${modelTime})` : modelTime;
  }

  /**
   * The time in the terms of the axis, and short enough for a phone.
   * @param {number} time
   */
  clock(time) {
    const date = this.calendar?.(time) ?? "";
    if (ISO_DATE.test(date)) return date;
    const isOwnScale = date && Math.abs(Number(date) - time) > 0.011;
    if (!isOwnScale) return `t = ${time.toFixed(2)}`;
    return `${Number(this.dates[0][1]) < FIRST_YEAR ? "date " : ""}${Number(date).toFixed(2)}`;
  }

  /** @param {number} least the time between two labels */
  #datesApart(least) {
    /** @type {Tick[]} */
    const ticks = [];
    for (const date of this.dates) if (date[0] - (ticks.at(-1)?.[0] ?? -Infinity) >= least) ticks.push(date);
    return ticks;
  }
}
