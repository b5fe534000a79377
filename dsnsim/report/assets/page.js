// What every page does: nothing is folded away or cut off on paper, and a figure is saved from the page itself.
let unfolded = [];

function fitToPaper() {
  for (const details of unfolded) details.open = false;
  unfolded = isPrinting() ? [...document.querySelectorAll("details:not([open])")] : [];
  for (const details of unfolded) details.open = true;
  for (const table of document.querySelectorAll(".scrolls > table")) {
    table.style.zoom = "";
    const room = table.parentElement.clientWidth / table.offsetWidth;
    if (isPrinting() && room < 1) table.style.zoom = 0.97 * room;
  }
}

window.addEventListener("restyled", fitToPaper);
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll("a.as-shown")) {
    link.href = link.closest("figure").querySelector("img").src;
    link.hidden = false;
  }
});
