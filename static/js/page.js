// The header, and the address bar. The components hear of these through events on the window.

const root = document.documentElement;
const [themeButton, drawerButton, presentButton] = ["theme", "drawer", "present"].map((id) => document.getElementById(id));
const tabs = [...document.querySelectorAll("nav [data-view]")];
const PAGES_OWN = ["theme", "view", "mode", "play"]; // the parameters that are no part of the set-up
const parameter = (name) => new URLSearchParams(location.search).get(name);

const lessonIn = (query) => new URLSearchParams(query).get("lesson")?.split(":")[0];
let [setupShown, isNewPlace, isReturning] = [location.search, true, false];

/** With `isPlace`, the browser's Back returns to the address as it was. */
function writeAddress(changes, setup, isPlace = false) {
  const all = [...new URLSearchParams(location.search)];
  const own = { ...Object.fromEntries(all.filter(([name]) => PAGES_OWN.includes(name))), ...changes };
  const pairs = [...new URLSearchParams(setup ?? location.search)].filter(([name]) => !PAGES_OWN.includes(name));
  const query = (more) => `?${new URLSearchParams([...pairs, ...more])}`.replaceAll("%2C", ",").replaceAll("%3A", ":");
  const address = query(Object.entries(own).filter(([, value]) => value));
  if (address !== location.search) history[isPlace ? "pushState" : "replaceState"](null, "", address);
  isNewPlace = setup === undefined;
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

function chooseView(name) {
  const isOther = name !== root.dataset.view;
  isReturning = false;
  setView(name);
  writeAddress({ view: name === "watch" ? null : name }, undefined, isOther);
}

// Another lesson is another place, unless a change of view has just made one for it.
function showSetup(setup) {
  const isOther = lessonIn(setup) !== lessonIn(setupShown);
  if (isOther && isReturning) return; // the server sent this before it heard of Back
  [setupShown, isReturning] = [setup, false];
  writeAddress({}, setup, isOther && !isNewPlace);
}

// Back keeps what was changed in the side bar, except where it leaves or enters a lesson.
function goBack() {
  setView(parameter("view"));
  setMode(parameter("mode"));
  if (lessonIn(location.search) === lessonIn(setupShown)) return writeAddress({}, setupShown);
  [setupShown, isNewPlace, isReturning] = [location.search, true, true];
  dispatchEvent(new CustomEvent("linkrequest", { detail: location.search }));
}

function setMode(mode) {
  root.dataset.mode = ["present", "embed"].includes(mode) ? mode : "";
  presentButton.textContent = mode === "present" ? "Stop presenting" : "Present";
}

function present(on) {
  if (root.dataset.mode !== (on ? "" : "present")) return;
  setMode(on && "present");
  setDrawer(false);
  writeAddress({ mode: on && "present" }, undefined, on);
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
  for (const tab of tabs) tab.onclick = () => chooseView(tab.dataset.view);
  drawerButton.onclick = () => setDrawer(!root.classList.contains("drawer-open"));
  presentButton.onclick = () => present(root.dataset.mode !== "present");
  document.getElementById("share").onclick = () => dispatchEvent(new Event("sharerequest"));
  addEventListener("viewrequest", ({ detail }) => chooseView(detail));
  addEventListener("setupchange", ({ detail }) => showSetup(detail));
  addEventListener("popstate", goBack);
  addEventListener("shortcut", ({ detail: { key } }) => {
    if (key === "p") presentButton.click();
    else if (key === "escape") present(false);
  });
}
