// The map. Each state has its own shape, and a living sensor's shape is filled as far as its battery is.
const fieldCanvas = document.getElementById("field");
const CELL_COLOURS = { [SHORT]: "#f0a878", [MET]: "#f1f8f4", [OFF_HOURS]: "#e4e4e4", [EXCUSED]: "#fbeccb" };
const EXCUSED_INK = "#c9a54e";
const lens = { zoom: 1, x: 0, y: 0 }; // and the metres by which the map is dragged from its middle
let toScreen = null;

function paintSensor(pen, state, charge, x, y, size) {
  const colour = COLOURS[state];
  if (state === FAILED) {
    line(pen, colour, 2, x - size, y - size, x + size, y + size);
    line(pen, colour, 2, x - size, y + size, x + size, y - size);
  } else if (state === DEPLETED) {
    line(pen, colour, 1.5, x - size, y, x + size, y);
    line(pen, colour, 1.5, x, y - size, x, y + size);
  } else if (size < 2.5) {
    const side = state === SLEEP ? 1 : 3;
    pen.fillStyle = colour;
    pen.fillRect(x - side / 2, y - side / 2, side, side);
  } else {
    const radius = state === SLEEP ? 0.6 * size : state === ACTIVE ? 1.2 * size : size;
    pen.beginPath();
    if (state === IDLE) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fillStyle = "#fff";
    pen.fill();
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = state === SLEEP ? 1 : 1.5;
    pen.stroke();
    pen.beginPath();
    if (state === IDLE) pen.rect(x - radius, y + radius, 2 * radius, -2 * radius * charge);
    else pen.arc(x, y, radius, Math.PI / 2 - Math.acos(1 - 2 * charge), Math.PI / 2 + Math.acos(1 - 2 * charge));
    pen.fill();
  }
}

// A device's badge, which lies under the sensor.
function paintKind(pen, { colour, corners }, x, y, radius) {
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * corner) / corners;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
  pen.fillStyle = colour;
  pen.fill();
}

function paintMains(pen, x, y, half) {
  pen.strokeStyle = INK;
  pen.lineWidth = 1;
  pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
}

function paintTarget(pen, status, x, y, size) {
  const tip = status === SHORT ? size : -size;
  pen.beginPath();
  pen.moveTo(x, y + tip);
  pen.lineTo(x - size, y - 0.8 * tip);
  pen.lineTo(x + size, y - 0.8 * tip);
  pen.closePath();
  pen.fillStyle = status === MET ? GREEN : "#fff";
  pen.fill();
  pen.strokeStyle = { [MET]: GREEN, [SHORT]: COLOURS[FAILED], [OFF_HOURS]: "#666", [EXCUSED]: EXCUSED_INK }[status];
  pen.lineWidth = { [MET]: 0.5, [SHORT]: 2, [OFF_HOURS]: 1, [EXCUSED]: 1 }[status];
  pen.stroke();
}

function paintStation(pen, x, y) {
  pen.beginPath();
  for (let corner = 0; corner < 10; corner++) {
    const radius = corner % 2 ? 4 : 9;
    pen.lineTo(x + radius * Math.sin((corner * Math.PI) / 5), y - radius * Math.cos((corner * Math.PI) / 5));
  }
  pen.fillStyle = INK;
  pen.fill();
}

function paintCell(pen, status, x, y, width, height) {
  pen.fillStyle = CELL_COLOURS[status];
  pen.fillRect(x, y, width + 0.5, height + 0.5);
  if (status === SHORT) line(pen, "#9c4400", 0.7, x, y + height, x + width, y);
}

function drawCells(pen, moment) {
  const { rows, columns, cells, origin, width, height } = data.grid;
  const [left, bottom] = toScreen(...origin);
  const [across, up] = [(width * toScreen.scale) / columns, (height * toScreen.scale) / rows];
  cells.forEach((cell, target) => {
    paintCell(pen, moment.status(target), left + (cell % columns) * across, bottom - (Math.floor(cell / columns) + 1) * up, across, up);
  });
}

const sensorPoint = (sensor) => toScreen(data.sensors.x[sensor], data.sensors.y[sensor]);
const targetPoint = (target) => toScreen(data.targets.x[target], data.targets.y[target]);

function drawViewsAndRoutes(pen, moment) {
  const stations = data.stations.map((station) => toScreen(...station));
  const routes = new Path2D();
  const viewArea = (sensor) => (moment.state(sensor) === ACTIVE ? (Math.PI * moment.range(sensor) ** 2 * data.sensors.fov[sensor]) / 360 : 0);
  const [left, bottom, right, top] = data.extent;
  const layers = data.sensors.id.reduce((sum, _, sensor) => sum + viewArea(sensor), 0) / ((right - left) * (top - bottom));
  const opacity = 0.12 / Math.max(1, layers); // so that many overlapping views do not hide what is under them
  pen.fillStyle = `rgba(0, 114, 178, ${opacity})`;
  pen.strokeStyle = `rgba(0, 114, 178, ${0.1 + 2 * opacity})`;
  pen.lineWidth = 0.7;
  moment.rows.forEach((row, sensor) => {
    if (data.rows.state[row] > IDLE) return;
    const [x, y] = sensorPoint(sensor);
    if (data.hasViews && data.rows.state[row] === ACTIVE && data.sensors.range[sensor]) {
      const axis = ((data.rows.heading[row] - 90) * Math.PI) / 180;
      const half = (data.sensors.fov[sensor] * Math.PI) / 360;
      pen.beginPath();
      if (data.sensors.fov[sensor] < 360) pen.moveTo(x, y);
      pen.arc(x, y, moment.range(sensor) * toScreen.scale, axis - half, axis + half);
      pen.closePath();
      if (data.views[sensor]) paintCutView(pen, sensor, 2 * opacity);
      else {
        pen.fill();
        pen.stroke();
      }
    }
    const hop = data.rows.hop[row];
    if (hop === NO_ROUTE || !stations.length) return;
    routes.moveTo(x, y);
    routes.lineTo(...(hop === BASE ? stations[data.stationOf[sensor]] : sensorPoint(hop)));
  });
  pen.strokeStyle = "#333";
  pen.lineWidth = sensorCount > 2000 ? 0.5 : 1;
  pen.stroke(routes);
}

function ring(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.strokeStyle = colour;
  pen.lineWidth = 2;
  pen.stroke();
}

function drawField(moment, chosen) {
  const { pen, width, height } = surface(fieldCanvas);
  const [left, bottom, right, top] = data.extent;
  const scale = lens.zoom * Math.min(Math.max(1, width - 32) / (right - left || 1), Math.max(1, height - 56) / (top - bottom || 1));
  toScreen = (x, y) => [width / 2 + (x + lens.x - (left + right) / 2) * scale, height / 2 - 12 - (y + lens.y - (bottom + top) / 2) * scale];
  toScreen.scale = scale;
  const size = Math.min(6, Math.max(1.5, (lens.zoom * width) / 9 / Math.sqrt(Math.max(sensorCount, data.grid ? 0 : data.targets.id.length))));
  if (data.grid) drawCells(pen, moment);
  if (data.backdrop) drawBackdrop(pen);
  data.kindOf.forEach((kind, sensor) => paintKind(pen, data.kinds[kind], ...sensorPoint(sensor), 2.1 * size));
  drawViewsAndRoutes(pen, moment);
  for (const sensor of onMains) paintMains(pen, ...sensorPoint(sensor), 1.6 * size);
  for (let s = 0; s < sensorCount; s++) paintSensor(pen, moment.state(s), moment.charge(s), ...sensorPoint(s), size);
  if (data.rows.head) moment.rows.forEach((row, s) => data.rows.head[row] && ring(pen, sensorPoint(s), 1.2 * size + 3, PINK));
  if (!data.grid && data.hasTargets) data.targets.id.forEach((_, t) => paintTarget(pen, moment.status(t), ...targetPoint(t), moment.status(t) === SHORT ? 7 : size + 1));
  for (const station of data.stations) paintStation(pen, ...toScreen(...station));
  for (const event of eventsAround(moment)) {
    if (event.kind === "failed") ring(pen, sensorPoint(event.sensor), 13, COLOURS[FAILED]);
    if (event.kind.endsWith("_replaced") || event.kind === "recharged") ring(pen, sensorPoint(event.sensor), 15, PINK);
  }
  if (chosen) ring(pen, chosen.isSensor ? sensorPoint(chosen.index) : targetPoint(chosen.index), 10, INK);
  if (data.placed && width > 0) {
    const metres = ticks(width / scale, 6)[1];
    line(pen, INK, 2, 12, height - 12, 12 + metres * scale, height - 12);
    label(pen, metres >= 1000 ? `${figure(metres / 1000)} km` : `${figure(metres)} m`, 18 + metres * scale, height - 12, "left");
  }
}

// The sensor or target under a point of the canvas. Sensors win over cells, which are everywhere.
function thingAt(x, y) {
  let best = null;
  const consider = (isSensor, index, [px, py], handicap) => {
    const distance = Math.hypot(px - x, py - y) + handicap;
    if (distance < (best ? best.distance : 16 + 3 * handicap)) best = { isSensor, index, distance };
  };
  data.sensors.id.forEach((_, sensor) => consider(true, sensor, sensorPoint(sensor), 0));
  if (data.hasTargets) data.targets.id.forEach((_, target) => consider(false, target, targetPoint(target), data.grid ? 8 : 0));
  return best;
}

addLegend(document.getElementById("legend"), [
  ...STATES.map((name, state) => [name, (pen) => paintSensor(pen, state, 1, 10, 10, 6)]),
  ["half charged", (pen) => paintSensor(pen, ACTIVE, 0.5, 10, 10, 6)],
  ...[MET, SHORT, ...(data.hasHours ? [OFF_HOURS] : []), ...(excused.size ? [EXCUSED] : [])].filter(() => data.hasTargets).map((status) => [
    `${data.grid ? "cell" : "target"} ${status}`,
    (pen) => (data.grid ? paintCell(pen, status, 3, 3, 14, 14) : paintTarget(pen, status, 10, 10, 7)),
  ]),
  ...(data.stations.length ? [["base station", (pen) => paintStation(pen, 10, 10)], ["route", (pen) => line(pen, INK, 1, 0, 10, 20, 10)]] : []),
  ...(data.rows.head ? [["head", (pen) => ring(pen, [10, 10], 7, PINK)]] : []),
  ...backdropLegend(),
  ...(onMains.size ? [["on mains", (pen) => paintMains(pen, 10, 10, 7.5)]] : []),
  ...(visits.length ? [["visit", (pen) => paintVisit(pen, 10, 14)], ["just serviced", (pen) => ring(pen, [10, 10], 8, PINK)]] : []),
  ...(recharges.length ? [["just recharged", (pen) => ring(pen, [10, 10], 8, PINK)]] : []),
  ...data.kinds.map((kind) => [kind.name, (pen) => paintKind(pen, kind, 10, 10, 9)]),
]);
