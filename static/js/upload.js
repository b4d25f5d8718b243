// Sending files, chosen or dropped anywhere on the page, and showing what was made of them.

import { el } from "spinleap/dom";

const PART_BYTES = 150_000;
const MOST_FILES = 3;
const MOST_NOTES = 3;

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

/** An oversized file is only announced, so that the server can refuse it in its own words. */
export async function sendFile(file, send, limit = Infinity) {
  const size = file.size > limit ? 0 : file.size;
  let offset = 0;
  do {
    const part = size ? await base64(file.slice(offset, offset + PART_BYTES)).catch(() => "") : "";
    send(["upload", file.name, part || !size ? file.size : 0, offset, part]);
    offset += part ? PART_BYTES : size;
  } while (offset < size);
}

export function makeUpload(send, limit) {
  async function uploadAll(files) {
    for (const file of files.slice(0, MOST_FILES)) await sendFile(file, send, limit);
    if (files.length) send(["uploaded", files.length]);
  }

  const input = el("input", { type: "file", multiple: "", "aria-label": "Upload sites, a survey, a network or a scenario" });
  input.onchange = () => uploadAll([...input.files]).then(() => (input.value = ""));
  addEventListener("filerequest", () => input.click());
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    uploadAll([...event.dataTransfer.files]);
  });
  const help = "Sites and a survey of them, a network, a map, or a scenario.";
  return el("div.drop", {}, el("b", {}, "Choose or drop files"), help, input);
}

const EXAMPLES = {
  "habitat patches": "model=hanski",
  "a survey of 5,000": "model=hanski&patches=5000&spread=1.6",
  "a contact network": "sites=network",
  "an island": "sites=island",
};

export function makeExamples(send) {
  const opening = (query) => (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault(); // a page that is loaded from a link has a workspace of its own
    send(["open", query]);
  };
  const links = Object.entries(EXAMPLES).flatMap(([name, query], index) => [index && ", ", el("a", { href: `?${query}`, onclick: opening(query) }, name)]);
  return el("p.hint", {}, "No file to hand? Try ", ...links, ".");
}

export function reportOf({ summary, notes }) {
  const more = notes.length > MOST_NOTES ? `${notes.length - MOST_NOTES} more notes, the table and a map` : "The table, its columns and a map";
  return [
    el("p.summary", {}, summary),
    ...notes.slice(0, MOST_NOTES).map((note) => el("p.notes", {}, note)),
    el("button.plain", { onclick: () => dispatchEvent(new CustomEvent("viewrequest", { detail: "data" })) }, more),
    el("p.hint", {}, "A link cannot carry files. Share offers a scenario that does."),
  ];
}
