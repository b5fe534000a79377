// The keyboard. The arrows step by event wherever the last click fell, unless they are needed there.
const PAN_PIXELS = 60;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEYS = {
  ArrowRight: nextEvent,
  ArrowLeft: previousEvent,
  Home: () => jump(0),
  End: () => jump(data.end),
  " ": togglePlay,
  "<": () => changeSpeed(-1),
  ">": () => changeSpeed(1),
  "+": () => zoomBy(2),
  "=": () => zoomBy(2),
  "-": () => zoomBy(0.5),
  0: () => zoomBy(0),
  "/": () => finder.select(),
  t: () => byId("go-to").select(),
  Escape: () => pin(null),
};

function actionFor({ key, shiftKey, target }) {
  if (target.matches("#find, #go-to")) return key === "Escape" && (() => target.blur());
  if (key === " " && target.matches("button, summary, select, [type=checkbox]")) return null; // there it presses the control
  if (PANS[key] && target.matches(".scrolls") && target.scrollWidth > target.clientWidth) return null;
  if (PANS[key] && (shiftKey || (target === fieldCanvas && lens.zoom > 1))) return () => panBy(...PANS[key].map((way) => way * PAN_PIXELS));
  const series = allSeries.find((each) => each.key === key.toLowerCase());
  return series ? () => stepThrough(series, shiftKey ? -1 : 1) : KEYS[key];
}

document.addEventListener("keydown", (event) => {
  const action = !(event.altKey || event.ctrlKey || event.metaKey) && actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});

// Only Tab gives the map the arrows.
fieldCanvas.addEventListener("mousedown", (event) => {
  event.preventDefault();
  document.activeElement.blur();
});
