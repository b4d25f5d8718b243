// The theme switch and the phone's drawer. The theme follows the link, then the last choice, then the system.

const root = document.documentElement;
const themeButton = document.getElementById("theme");
const drawerButton = document.getElementById("drawer");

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

const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
setTheme(new URLSearchParams(location.search).get("theme") ?? remembered() ?? system);

themeButton.onclick = () => {
  setTheme(root.dataset.theme === "dark" ? "light" : "dark");
  remembered(root.dataset.theme);
};

drawerButton?.addEventListener("click", () => {
  const open = root.classList.toggle("drawer-open");
  drawerButton.setAttribute("aria-expanded", open);
  drawerButton.textContent = open ? "Done" : "Settings";
});

const tabs = [...document.querySelectorAll("nav [data-view]")];

function setView(name) {
  root.dataset.view = tabs.some((tab) => tab.dataset.view === name) ? name : "watch";
  for (const tab of tabs) tab.setAttribute("aria-current", tab.dataset.view === root.dataset.view && "page");
  dispatchEvent(new Event("viewchange"));
}

for (const tab of tabs) tab.onclick = () => setView(tab.dataset.view);
addEventListener("viewrequest", ({ detail }) => setView(detail));
setView(new URLSearchParams(location.search).get("view"));
