// The header, and the address bar. The components hear of these through events on the window.

const root = document.documentElement;
const [themeButton, drawerButton, presentButton] = ["theme", "drawer", "present"].map((id) => document.getElementById(id));
const tabs = [...document.querySelectorAll("nav [data-view]")];
const PAGES_OWN = ["theme", "view", "mode", "play"]; // the parameters that are no part of the set-up
const parameter = (name) => new URLSearchParams(location.search).get(name);

// Each entry of the browser's history holds the tab's secret, and names the set-up and the lesson's step that it had.
let [tab, shown] = [history.state?.tab, { ...history.state?.setup, link: location.search }];

/** With `isPlace`, the browser's Back returns to the address as it was. */
function writeAddress(changes, isPlace = false) {
  const all = [...new URLSearchParams(location.search)];
  const own = { ...Object.fromEntries(all.filter(([name]) => PAGES_OWN.includes(name))), ...changes };
  const pairs = [...new URLSearchParams(shown.link)].filter(([name]) => !PAGES_OWN.includes(name));
  const query = (more) => `?${new URLSearchParams([...pairs, ...more])}`.replaceAll("%2C", ",").replaceAll("%3A", ":");
  const [address, state] = [query(Object.entries(own).filter(([, value]) => value)), { tab, setup: { name: shown.name, step: shown.step } }];
  if (isPlace) history.pushState(state, "", address);
  else if (address !== location.search || JSON.stringify(state) !== JSON.stringify(history.state)) history.replaceState(state, "", address);
  document.getElementById("whole").href = query([]);
}

function remembered(theme) {
  try {
    if (theme) localStorage.setItem("spinleap-theme", theme);
    return localStorage.getItem("spinleap-theme");
  } catch {
    return null; // storage is off, as it often is in an iframe
  }
}

function setTheme(theme) {
  root.dataset.theme = theme === "dark" ? "dark" : "light";
  themeButton.textContent = theme === "dark" ? "Light" : "Dark";
  dispatchEvent(new Event("themechange"));
}

function setView(name) {
  root.dataset.view = tabs.some((tab) => tab.dataset.view === name) ? name : "watch";
  for (const tab of tabs) tab.setAttribute("aria-current", tab.dataset.view === root.dataset.view && "page");
  dispatchEvent(new Event("viewchange"));
}

function chooseView(name, isPlace = name !== root.dataset.view) {
  setView(name);
  writeAddress({ view: name === "watch" ? null : name }, isPlace);
}

function showSetup(setup) {
  shown = { ...setup, link: setup.link ?? shown.link };
  writeAddress({});
}

// Back keeps what was changed in the side bar, except where it comes to another step of a lesson, or leaves or enters one.
function goBack() {
  const { name = "", step = "" } = history.state?.setup ?? {};
  setView(parameter("view"));
  setMode(parameter("mode"));
  if (step === (shown.step ?? "")) return writeAddress({});
  shown = { name, step, link: location.search };
  dispatchEvent(new CustomEvent("returnrequest", { detail: { name, query: location.search } }));
}

function setMode(mode) {
  root.dataset.mode = ["present", "embed"].includes(mode) ? mode : "";
  presentButton.textContent = mode === "present" ? "Stop presenting" : "Present";
}

function present(on) {
  if (root.dataset.mode !== (on ? "" : "present")) return;
  setMode(on && "present");
  setDrawer(false);
  writeAddress({ mode: on && "present" }, on);
}

function setDrawer(open) {
  root.classList.toggle("drawer-open", open);
  drawerButton.setAttribute("aria-expanded", open);
  drawerButton.textContent = open ? "Done" : "Settings";
}

root.lang = "en";
// The theme follows the link, then the last choice, then the system.
setTheme(parameter("theme") ?? remembered() ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
themeButton.onclick = () => {
  setTheme(root.dataset.theme === "dark" ? "light" : "dark");
  remembered(root.dataset.theme);
};

if (tabs.length) {
  setView(parameter("view"));
  setMode(parameter("mode"));
  for (const button of tabs) button.onclick = () => chooseView(button.dataset.view);
  drawerButton.onclick = () => setDrawer(!root.classList.contains("drawer-open"));
  presentButton.onclick = () => present(root.dataset.mode !== "present");
  document.getElementById("share").onclick = () => dispatchEvent(new Event("sharerequest"));
  addEventListener("viewrequest", ({ detail }) => chooseView(detail));
  addEventListener("setupchange", ({ detail }) => showSetup(detail));
  addEventListener("viewmove", ({ detail: { name, isPlace } }) => chooseView(name, isPlace));
  addEventListener("tabchange", ({ detail }) => {
    tab = detail;
    writeAddress({});
  });
  addEventListener("popstate", goBack);
  addEventListener("shortcut", ({ detail: { key } }) => {
    if (key === "p") presentButton.click();
    else if (key === "escape") present(false);
  });
} else if (tab) setTimeout(() => location.reload(), 5000); // the server is full, perhaps of this tab's last page
