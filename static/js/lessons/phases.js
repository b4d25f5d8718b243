// A step that asks something passes through phases: predict, watch, and then read the answer.

/**
 * @typedef {"predicting" | "watching" | "answered"} Phase
 * @typedef {{ choices: string[], answer: string }} Asking
 */

/**
 * @param {Asking} step
 * @returns {Phase}
 */
export const firstPhase = ({ choices, answer }) => (choices.length ? "predicting" : answer ? "watching" : "answered");

/**
 * What the forward key leads to within a step, or null if it leads to the next step.
 * @param {Asking} step
 * @param {Phase} phase
 * @returns {Phase | null}
 */
export function phaseAfter({ answer }, phase) {
  if (phase === "predicting") return answer ? "watching" : "answered";
  return phase === "watching" ? "answered" : null;
}

/**
 * What is said of a student's prediction.
 * @param {string} correct empty if no choice is marked as the right one
 * @param {string} picked
 */
export const verdict = (correct, picked) => (picked === correct ? "✓ As you predicted" : `You predicted “${picked}”`);
