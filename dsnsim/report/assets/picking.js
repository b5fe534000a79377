// Choosing a sensor or target. A click or a typed id pins it; until then the pointer previews.
const finder = byId("find");
const CLICK_SLOP = 5; // pixels that a press may move and still be a click
let pinned = null;
let previewed = null;
let press = null; // where the pointer went down on the map, where it is now, and whether that is a drag

const chosen = () => pinned ?? previewed;
const idOf = ({ isSensor, index }) => (isSensor ? data.sensors : data.targets).id[index];
const sensorThing = (index) => ({ isSensor: true, index });
const targetIds = data.hasTargets ? data.targets.id : [];

// The sensor or target under a point of the canvas. Sensors win over cells, which are everywhere.
function thingAt(x, y) {
  let best = null;
  const consider = (isSensor, index, [px, py], handicap) => {
    const distance = Math.hypot(px - x, py - y) + handicap;
    if (distance < (best ? best.distance : 16 + 3 * handicap)) best = { isSensor, index, distance };
  };
  data.sensors.id.forEach((_, sensor) => consider(true, sensor, sensorPoint(sensor), 0));
  targetIds.forEach((_, target) => consider(false, target, targetPoint(target), data.grid ? 8 : 0));
  return best;
}

function reveal(thing) {
  bringOntoMap(thing);
  if (thing.isSensor) bringOntoTimeline(thing.index);
}

function setPin(thing, message = "") {
  [pinned, previewed] = [thing, null];
  byId("find-message").textContent = message;
  if (thing) reveal(thing);
  draw();
}

// With null, lets go.
function pin(thing) {
  finder.value = thing ? idOf(thing) : "";
  finder.removeAttribute("aria-invalid");
  setPin(thing);
}

function unknownText(id) {
  const alike = [...data.sensors.id, ...targetIds].filter((other) => other.toLowerCase().includes(id.toLowerCase()));
  const sampled = data.targetsAreSampled ? " among those on this page, which has a sample of the targets" : "";
  return `No sensor or target has the id “${id}”${sampled}.${alike.length ? ` Try ${alike.slice(0, 4).join(", ")}.` : ""}`;
}

// A sensor and a target may share an id. Enter then goes from one to the other.
function find(prefersTarget) {
  const id = finder.value.trim();
  const things = [data.sensors.id, targetIds].map((ids, kind) => ({ isSensor: !kind, index: ids.indexOf(id) })).filter(({ index }) => index >= 0);
  const isUnknown = id !== "" && !things.length;
  finder.setAttribute("aria-invalid", isUnknown);
  setPin(things.at(prefersTarget ? -1 : 0) ?? null, isUnknown ? unknownText(id) : things.length > 1 ? "A sensor and a target have this id. Enter shows the other." : "");
}

function preview(event) {
  const thing = thingAt(event.offsetX, event.offsetY);
  fieldCanvas.title = thing ? idOf(thing) : "";
  if (!thing || pinned || (thing.isSensor === previewed?.isSensor && thing.index === previewed.index)) return;
  previewed = thing;
  drawField();
  tellStory();
}

function drag({ clientX: x, clientY: y }) {
  press.isDrag ||= Math.hypot(x - press.x, y - press.y) > CLICK_SLOP;
  if (!press.isDrag) return;
  panBy(x - press.x, y - press.y);
  Object.assign(press, { x, y });
}

// The story floats over the page whenever its own place is off the screen.
function keepStoryInView() {
  const { top, bottom } = byId("story-place").getBoundingClientRect();
  const isHidden = top < byId("controls").getBoundingClientRect().bottom - 8 || bottom > window.innerHeight + 8;
  byId("story-card").classList.toggle("floats", pinned !== null && isHidden && !isPrinting());
}

fieldCanvas.addEventListener("pointerdown", (event) => (press = { x: event.clientX, y: event.clientY, isDrag: false }));
fieldCanvas.addEventListener("pointermove", (event) => (event.buttons && press ? drag(event) : preview(event)));
fieldCanvas.addEventListener("click", (event) => {
  const thing = !press?.isDrag && thingAt(event.offsetX, event.offsetY);
  press = null;
  if (thing) pin(thing);
});
finder.addEventListener("input", () => find(false));
finder.addEventListener("keydown", (event) => event.key === "Enter" && find(pinned?.isSensor));
byId("unpin").addEventListener("click", () => pin(null));
window.addEventListener("scroll", keepStoryInView);
