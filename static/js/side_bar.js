// The side bar. Fields are kept across updates, so that focus and drags survive them.

import { send } from "spinleap/connection/outbox";
import { keepTyping } from "spinleap/controls/typing";
import { el } from "spinleap/dom";
import { makeField } from "spinleap/fields";
import { makeExamples, makeUpload, reportOf } from "spinleap/upload";

const OWN_DATA = "Your own data";
const isOnData = () => document.documentElement.dataset.view === "data";

/** Make `children` those of `parent`, moving none that is already in place. */
function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

function ratesOf({ rates, story, caveat }) {
  const made = caveat ? [el("p.notes", {}, caveat)] : [];
  if (!rates.length) return caveat ? made : [el("p.story", {}, story)];
  const rows = rates.flatMap(([state, formula]) => [el("dt", {}, `→ ${state}`), el("dd", {}, formula)]);
  return [el("dl.rates", { title: "The rate at which a site turns to each state" }, ...rows), caveat ? made[0] : el("p.story", {}, story)];
}

export function render({ model }) {
  const root = el("div.form");
  const drop = makeUpload(send, model.opening.limit);
  const restoreTyping = keepTyping(root);
  const folds = new Map();
  let fields = new Map();
  let lastPreview = null;

  function foldFor(group) {
    if (!folds.has(group)) {
      const body = el("div.fields");
      folds.set(group, { body, element: group ? el("details", { "data-group": group }, el("summary", {}, group), body) : body });
    }
    return folds.get(group);
  }

  function update(form) {
    const { controls, upload } = form;
    const own = [drop, ...(upload ? reportOf(upload) : [makeExamples(send)])];
    const groups = new Map();
    const kept = new Map();
    for (const control of controls) {
      const identity = JSON.stringify([control.key, control.kind, control.label, control.options, control.span]);
      const field = fields.get(identity) ?? makeField(control, send);
      kept.set(identity, field);
      field.show(control);
      if (!groups.has(control.group)) groups.set(control.group, []);
      groups.get(control.group).push(field.element, ...(control.key === "model" ? ratesOf(form) : []));
    }
    fields = kept;
    dispatchEvent(new CustomEvent("controlschange", { detail: controls })); // a lesson's step shows some of them
    groups.set(OWN_DATA, own);
    for (const [group, children] of groups) arrange(foldFor(group).body, children);
    arrange(root, [...groups.keys()].map((group) => foldFor(group).element));

    const preview = JSON.stringify(upload);
    if (upload && preview !== lastPreview) {
      foldFor(OWN_DATA).element.open = !isOnData();
      if (!isOnData()) own.at(-1).scrollIntoView({ block: "nearest" });
    }
    document.documentElement.toggleAttribute("data-has-data", Boolean(upload));
    restoreTyping();
    lastPreview = preview;
  }

  // The view of the data has the whole report.
  addEventListener("viewchange", () => isOnData() && (foldFor(OWN_DATA).element.open = false));
  model.on("msg:custom", update);
  model.send_msg(["ready", "side bar"]);
  return root;
}
