// Every sensor's states. Only the rows in view are drawn; states differ in bar height as well as colour.
const timeline = byId("timeline");
const timelineCanvas = timeline.querySelector("canvas");
const ROW = 15;
const HEAD = 22;
const LETTER = 7; // pixels, roughly
const longestId = data.sensors.id.reduce((most, id) => Math.max(most, id.length), 4);
timeline.firstElementChild.style.height = `${HEAD + ROW * sensorCount}px`;
timelineCanvas.style.height = `${Math.min(418, HEAD + ROW * sensorCount)}px`;

function paintStretch(pen, state, x, middle, width) {
  pen.fillStyle = palette.states[state];
  if (state < DEPLETED) {
    const height = [12, 6, 1][state];
    pen.fillRect(x, middle - height / 2, Math.max(width, 0.5), height);
  } else {
    const height = state === FAILED ? 9 : 2;
    for (let at = 0; at <= width; at += 6) pen.fillRect(x + at, middle - height / 2, 2, height);
  }
}

const lettersIn = (width) => Math.min(longestId, Math.max(4, Math.floor(width / 4 / LETTER)));
const namesWidth = (width) => LETTER * lettersIn(width) + 14;
const sensorAtDepth = (y) => Math.min(sensorCount - 1, Math.max(0, Math.floor(y / ROW)));

// The rows from `scrolled` pixels down, as far as the canvas reaches.
function paintTimeline(canvas, scrolled) {
  const { pen, width, height } = surface(canvas);
  const [left, letters] = [namesWidth(width), lettersIn(width)];
  const xOf = timeAxis(pen, left, width - CHART_RIGHT, HEAD / 2);
  const middleOf = (sensor) => HEAD + (sensor + 0.5) * ROW - scrolled;
  const [first, last] = [sensorAtDepth(scrolled), sensorAtDepth(scrolled + height - HEAD - 1)];
  const isShown = ({ sensor }) => sensor >= first && sensor <= last;
  pen.beginPath();
  pen.rect(0, HEAD, width, height);
  pen.clip();
  pen.fillStyle = palette.faint;
  if (chosen()?.isSensor) pen.fillRect(0, middleOf(chosen().index) - ROW / 2, width, ROW);
  paintGaps(pen, xOf, HEAD, height);
  for (let sensor = first; sensor <= last; sensor++) {
    const id = data.sensors.id[sensor];
    label(pen, id.length > letters ? `…${id.slice(1 - letters)}` : id, left - 6, middleOf(sensor), "right", left - 8);
    eachStretch(sensor, (state, from, to) => paintStretch(pen, state, xOf(from), middleOf(sensor), data.end ? xOf(to) - xOf(from) : 12));
  }
  for (const visit of visits) line(pen, `${palette.service}55`, 1, xOf(visit.time), HEAD, xOf(visit.time), height);
  for (const swap of swaps.filter(isShown)) paintVisit(pen, xOf(swap.time), middleOf(swap.sensor));
  for (const { time, sensor } of recharges.filter(isShown)) ring(pen, [xOf(time), middleOf(sensor)], 4, palette.service);
  line(pen, palette.ink, 1, xOf(moment.time), HEAD, xOf(moment.time), height);
}

const drawTimeline = () => paintTimeline(timelineCanvas, timeline.scrollTop);

function bringOntoTimeline(sensor) {
  const [top, room] = [ROW * sensor - timeline.scrollTop, timeline.clientHeight - HEAD];
  if (top < 0 || top + ROW > room) timeline.scrollTop += top - room / 2;
}

// A click on a name only pins that sensor, and one on the axis only moves the time.
timelineCanvas.addEventListener("click", (event) => {
  const left = namesWidth(timelineCanvas.clientWidth);
  if (event.offsetY > HEAD) pin(sensorThing(sensorAtDepth(event.offsetY - HEAD + timeline.scrollTop)));
  if (event.offsetX >= left) jump(timeUnder(event, left));
});
timeline.addEventListener("scroll", drawTimeline);
