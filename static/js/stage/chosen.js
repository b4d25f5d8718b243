// Which pictures, or which traces, a lesson's step shows.

/**
 * For each kind, the next item of that kind. If there is none of any, all are shown, so the stage is never empty.
 * @template Item
 * @param {Item[]} items
 * @param {string[]} kinds
 * @param {(item: Item) => string} kindOf
 * @returns {Item[]}
 */
export function chosenByKind(items, kinds, kindOf) {
  /** @type {Item[]} */
  const chosen = [];
  for (const kind of kinds) {
    const next = items.find((item) => kindOf(item) === kind && !chosen.includes(item));
    if (next) chosen.push(next);
  }
  return chosen.length ? chosen : items;
}
