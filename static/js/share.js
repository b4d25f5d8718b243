// The Share dialog: the link and its QR code, the snippet for a course page, and the downloads.

import { kept } from "spinleap/connection/tab";
import { download, el, setText } from "spinleap/dom";
import { Gif } from "spinleap/gif";
import { still } from "spinleap/still";

const GIF_FRAMES = 60;
const LEAVE_THE_SCENARIO = ["play", "go on", "step", "seek", "card"];

function copyable(label) {
  const box = el("input", { type: "text", readonly: "", "aria-label": label, onfocus: () => box.select() });
  const copy = el("button", { "aria-label": `Copy: ${label}` }, "Copy");
  copy.onclick = () => {
    box.select();
    document.execCommand("copy"); // the clipboard API is missing on a classroom's plain HTTP
    setText(copy, "Copied");
    setTimeout(() => setText(copy, "Copy"), 1500);
  };
  return [el("div.copyable", {}, box, copy), box];
}

/** `visit(time)` moves the run there, and resolves once it is drawn. */
export function makeShare({ send, panels, traces, transport, visit }) {
  const [linkRow, link] = copyable("Link to this run");
  const [embedRow, embed] = copyable("Code for a course page");
  const [code, join, caveats, progress] = [el("img", { alt: "QR code of the link" }), el("p.join"), el("div.caveats"), el("p.quiet", { "aria-live": "polite" })];

  let [isLost, isAwaited] = [false, false];

  async function film() {
    const { time, end } = panels.frame;
    if (!end) return setText(progress, "Play the run first: the film goes from its start to the latest time reached.");
    const [gif, wasPlaying] = [new Gif(), transport.state.playing];
    for (const button of buttons) button.disabled = true;
    transport.playing(false);
    for (let index = 0; index <= GIF_FRAMES && dialog.open; index++) {
      setText(progress, `Filming: ${Math.round((10 * index) / GIF_FRAMES) * 10}%. Close this to stop.`);
      await visit(Math.min((end * index) / GIF_FRAMES, end));
      gif.add(still(panels, 320), index < GIF_FRAMES ? 10 : 150);
    }
    if (dialog.open) download("spinleap.gif", gif.blob(), "image/gif");
    await visit(time);
    if (wasPlaying) transport.playing(true);
    for (const button of buttons) button.disabled = false;
    setText(progress, "");
  }

  const buttons = Object.entries({
    "Picture (PNG)": () => still(panels, 768, traces).toBlob((blob) => download("spinleap.png", blob, "image/png")),
    "Film (GIF)": film,
    "Traces (CSV)": () => download("spinleap-traces.csv", traces.csv(), "text/csv"),
    "Map": () => send(["download", "map"]),
    "Scenario (TOML)": () => (isLost ? download("scenario.toml", kept.copy.text, "text/plain") : send(["download", "scenario"])),
    "Script (Python)": () => send(["download", "script"]),
  }).map(([name, act]) => el("button", { onclick: () => panels.frame && act() }, name));

  const mapButton = buttons.find((button) => button.textContent === "Map");

  const close = el("button.plain", { "aria-label": "Close", onclick: () => dialog.close() }, "✕");
  const dialog = el(
    "dialog.share",
    { "aria-label": "Share", onclick: (event) => event.target === dialog && dialog.close() },
    el(
      "div.sides",
      {},
      el("div.heading", {}, el("h2", {}, "Share"), close),
      el("div.code", {}, code, join),
      el("div.ways", {}, el("h3", {}, "Link"), linkRow, caveats, el("h3", {}, "Embed"), embedRow, el("h3", {}, "Download"), el("div.downloads", {}, ...buttons), progress),
    ),
  );

  function open() {
    dispatchEvent(new CustomEvent("viewrequest", { detail: "watch" }));
    isAwaited = true;
    if (isLost) showWhatIsHere();
    else send(["share", location.origin + location.pathname]);
  }

  /** With no server, there are still the pictures, the traces, the address and the tab's copy of the scenario. */
  function showWhatIsHere() {
    const { text, beyondLink = [] } = kept.copy ?? {};
    const isBehind = kept.edits.some(([, , , [name]]) => !LEAVE_THE_SCENARIO.includes(name));
    const notes = [
      "The server is out of reach, so some downloads must wait. The page reconnects once this is closed.",
      beyondLink.length && `A link cannot carry ${beyondLink.join(" or ")}.`,
      isBehind && text && "The scenario may lack your last change.",
    ];
    show({ address: location.origin + location.pathname + (location.search || "?"), site: "", notes: notes.filter(Boolean) });
  }

  function setLost(lost) {
    isLost = lost;
    if (dialog.open || (isAwaited && lost)) open();
  }

  function show({ address, site, qr, notes }) {
    isAwaited = false;
    const needsServer = (name) => /^(Film|Map|Script)/.test(name) || (name.startsWith("Scenario") && !kept.copy?.text);
    for (const button of buttons) button.disabled = isLost && needsServer(button.textContent);
    mapButton.hidden = !panels.ground.isMap;
    setText(mapButton, panels.layout?.kind === "plane" ? "Map (GeoTIFF)" : "Map (GeoPackage)");
    link.value = address;
    embed.value = `<iframe src="${address.replaceAll("&", "&amp;")}&amp;mode=embed" title="spinleap" width="100%" height="680"></iframe>`;
    code.hidden = !qr;
    if (qr) code.src = qr;
    setText(join, site);
    caveats.replaceChildren(...notes.map((note) => el("p.notes", {}, note)));
    if (!dialog.open) dialog.showModal();
  }

  addEventListener("sharerequest", open);
  return { element: dialog, open, show, setLost };
}
