// Sending a file, chosen or dropped anywhere on the page, and showing what was made of it.

import { el } from "spinleap/dom";

const PART_BYTES = 500_000;

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

export function makeUpload(send, limit) {
  async function upload(file) {
    if (!file) return;
    // An oversized file is only announced, so that the server can refuse it in its own words.
    const size = file.size > limit ? 0 : file.size;
    let offset = 0;
    do {
      const part = size ? await base64(file.slice(offset, offset + PART_BYTES)).catch(() => "") : "";
      send(["upload", file.name, part || !size ? file.size : 0, offset, part]);
      offset += part ? PART_BYTES : size;
    } while (offset < size);
  }

  const input = el("input", { type: "file", "aria-label": "Upload a table of sites or links, or a scenario" });
  input.onchange = () => upload(input.files[0]).then(() => (input.value = ""));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    upload(event.dataTransfer.files[0]);
  });
  const help = "A table of x, y and any areas, or a list of links (CSV, text or xlsx); or a scenario (TOML).";
  return el("div.drop", {}, el("b", {}, "Choose a file, or drop it here"), help, input);
}

const EXAMPLES = {
  "habitat patches": "model=hanski",
  "a survey of 5,000": "model=hanski&patches=5000&spread=1.6",
  "a contact network": "sites=network",
};

export function makeExamples() {
  const links = Object.entries(EXAMPLES).flatMap(([name, query], index) => [index && ", ", el("a", { href: `?${query}` }, name)]);
  return el("p.hint", {}, "No file to hand? Try ", ...links, ".");
}

export function previewOf({ summary, rows, notes }) {
  const lines = rows.map((cells, index) => el("tr", {}, ...cells.map((cell) => el(index ? "td" : "th", {}, cell))));
  return [
    el("p.summary", {}, summary),
    ...notes.map((note) => el("p.notes", {}, note)),
    ...(rows.length ? [el("div.preview", { tabindex: 0 }, el("table", {}, ...lines))] : []),
    el("p.hint", {}, "A link cannot carry this file. Share offers a scenario that does."),
  ];
}
