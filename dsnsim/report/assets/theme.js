// Light, dark or on paper. Whatever paints its own colours listens for "restyled".
const root = document.documentElement;
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const themeButton = document.getElementById("theme");
const THEME_KEY = "dsnsim-theme";

const isPrinting = () => root.classList.contains("printing");
const isDark = () => !isPrinting() && (root.dataset.theme ? root.dataset.theme === "dark" : systemIsDark.matches);

function restyle() {
  themeButton.textContent = isDark() ? "Light theme" : "Dark theme";
  window.dispatchEvent(new Event("restyled"));
}

// A browser may refuse storage to a file. The choice then lasts until the page is closed.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

// Switching back to the system's theme follows the system again.
function switchTheme() {
  root.dataset.theme = isDark() !== systemIsDark.matches ? "" : isDark() ? "light" : "dark";
  withStorage((storage) => storage.setItem(THEME_KEY, root.dataset.theme));
  restyle();
}

function setPrinting(printing) {
  if (printing === isPrinting()) return;
  root.classList.toggle("printing", printing);
  restyle();
}

root.dataset.theme = withStorage((storage) => storage.getItem(THEME_KEY)) ?? "";
themeButton.hidden = false;
themeButton.addEventListener("click", switchTheme);
systemIsDark.addEventListener("change", restyle);
window.addEventListener("beforeprint", () => setPrinting(true));
window.addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").addEventListener("change", (print) => setPrinting(print.matches));
restyle();
