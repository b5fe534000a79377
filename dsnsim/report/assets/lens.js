// Which part of the field the map shows.
const fieldCanvas = byId("field");
const MOST_ZOOM = 256;
const lens = { zoom: 1, x: 0, y: 0 }; // and the metres by which the map is moved from its middle
const [west, south, east, north] = data.extent;
let toScreen = null;

function aimLens(width, height) {
  const scale = lens.zoom * Math.min(Math.max(1, width - 32) / (east - west || 1), Math.max(1, height - 56) / (north - south || 1));
  toScreen = (x, y) => [width / 2 + (x + lens.x - (west + east) / 2) * scale, height / 2 - 12 - (y + lens.y - (south + north) / 2) * scale];
  toScreen.scale = scale;
}

const sensorPoint = (sensor) => toScreen(data.sensors.x[sensor], data.sensors.y[sensor]);
const targetPoint = (target) => toScreen(data.targets.x[target], data.targets.y[target]);
const pointOf = ({ isSensor, index }) => (isSensor ? sensorPoint(index) : targetPoint(index));

// By pixels, but never off the field.
function moveLens(right, down) {
  const within = (metres, span) => (lens.zoom > 1 ? Math.min(span / 2, Math.max(-span / 2, metres)) : 0);
  lens.x = within(lens.x + right / toScreen.scale, east - west);
  lens.y = within(lens.y - down / toScreen.scale, north - south);
  aimLens(fieldCanvas.clientWidth, fieldCanvas.clientHeight);
}

// Moves the map only if the thing is out of sight.
function bringOntoMap(thing) {
  const [[x, y], { clientWidth: width, clientHeight: height }] = [pointOf(thing), fieldCanvas];
  if (Math.min(x, y, width - x, height - y) < 40) moveLens(width / 2 - x, height / 2 - y);
}

function panBy(right, down) {
  moveLens(right, down);
  drawField();
}

function zoomBy(factor) {
  lens.zoom = Math.min(MOST_ZOOM, Math.max(1, lens.zoom * factor));
  moveLens(0, 0);
  if (pinned) bringOntoMap(pinned);
  fieldCanvas.classList.toggle("zoomed", lens.zoom > 1);
  drawField();
}

byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(0.5));
