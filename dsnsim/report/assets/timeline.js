// Every sensor's states. Only the rows in view are drawn; states differ in bar height as well as colour.
const timeline = document.getElementById("timeline");
const timelineCanvas = timeline.querySelector("canvas");
const ROW = 15;
const HEAD = 22;
const NAMES = 84;
timeline.firstElementChild.style.height = `${HEAD + ROW * sensorCount}px`;
timelineCanvas.style.height = `${Math.min(418, HEAD + ROW * sensorCount)}px`;

function paintStretch(pen, state, x, middle, width) {
  pen.fillStyle = COLOURS[state];
  if (state < DEPLETED) {
    const height = [12, 6, 1][state];
    pen.fillRect(x, middle - height / 2, Math.max(width, 0.5), height);
  } else {
    const height = state === FAILED ? 9 : 2;
    for (let at = 0; at <= width; at += 6) pen.fillRect(x + at, middle - height / 2, 2, height);
  }
}

const sensorAtHeight = (y) => Math.min(sensorCount - 1, Math.max(0, Math.floor((y + timeline.scrollTop - HEAD) / ROW)));

function drawTimeline(time) {
  const { pen, width, height } = surface(timelineCanvas);
  const xOf = timeAxis(pen, NAMES, width - CHART_RIGHT, HEAD / 2);
  pen.beginPath();
  pen.rect(0, HEAD, width, height);
  pen.clip();
  for (let sensor = sensorAtHeight(HEAD); sensor <= sensorAtHeight(height); sensor++) {
    const middle = HEAD + (sensor + 0.5) * ROW - timeline.scrollTop;
    const id = data.sensors.id[sensor];
    label(pen, id.length > 10 ? `…${id.slice(-9)}` : id, NAMES - 6, middle, "right");
    eachStretch(sensor, (state, from, to) => paintStretch(pen, state, xOf(from), middle, data.end ? xOf(to) - xOf(from) : 12));
  }
  for (const visit of visits) line(pen, `${PINK}55`, 1, xOf(visit.time), HEAD, xOf(visit.time), height);
  for (const swap of swaps) paintVisit(pen, xOf(swap.time), HEAD + (swap.sensor + 0.5) * ROW - timeline.scrollTop);
  for (const { time: at, sensor } of recharges) ring(pen, [xOf(at), HEAD + (sensor + 0.5) * ROW - timeline.scrollTop], 4, PINK);
  line(pen, INK, 1, xOf(time), HEAD, xOf(time), height);
}

addLegend(document.getElementById("timeline-legend"), [
  ...STATES.map((name, state) => [name, (pen) => paintStretch(pen, state, 0, 10, 18)]),
  ...(visits.length ? [["visit", (pen) => line(pen, `${PINK}55`, 1, 10, 0, 10, 20)], ["new battery or unit", (pen) => paintVisit(pen, 10, 14)]] : []),
  ...(recharges.length ? [["recharge", (pen) => ring(pen, [10, 10], 4, PINK)]] : []),
]);
