// The slider, the buttons, the keys and the pointer.
const PLAY_SECONDS = 30;
const slider = document.getElementById("time");
const playButton = document.getElementById("play");
let moment = momentAt(0);
let chosen = null;
let playing = null; // the pending animation frame

function draw() {
  slider.value = moment.time;
  slider.setAttribute("aria-valuetext", clockText(moment.time));
  document.getElementById("clock").textContent = clockText(moment.time);
  drawField(moment, chosen);
  for (const chart of charts) drawChart(chart, moment.time);
  drawTimeline(moment.time);
  tell(moment, chosen);
}

function seek(time) {
  moment = momentAt(Math.min(data.end, Math.max(0, time)));
  draw();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = "Play";
  document.getElementById("story").setAttribute("aria-live", "polite");
}

function jump(time) {
  pause();
  seek(time);
}

function togglePlay() {
  if (playing !== null) return pause();
  const [from, started] = [moment.time < data.end ? moment.time : 0, performance.now()];
  const advance = () => {
    seek(from + (data.end * (performance.now() - started)) / (1000 * PLAY_SECONDS));
    if (moment.time < data.end) playing = requestAnimationFrame(advance);
    else pause();
  };
  playButton.textContent = "Pause";
  document.getElementById("story").setAttribute("aria-live", "off");
  playing = requestAnimationFrame(advance);
}

const nextEvent = () => jump(data.times[moment.frame + 1] ?? data.end);
const previousEvent = () => jump(data.times[moment.frame - (moment.time <= data.times[moment.frame] * (1 + 1e-12))] ?? 0);
const failures = data.events.filter((event) => event.kind === "failed");

function nextFailure() {
  const failure = failures.find((event) => event.time > moment.time * (1 + 1e-12)) ?? failures[0];
  chosen = { isSensor: true, index: failure.sensor };
  jump(data.times.find((time) => time >= failure.time));
}

const nextVisit = () => {
  const visit = visits.find((event) => event.time > moment.time * (1 + 1e-12)) ?? visits[0];
  jump(data.times.find((time) => time >= visit.time));
};

function choose(thing) {
  if (!thing || (chosen && thing.isSensor === chosen.isSensor && thing.index === chosen.index)) return;
  chosen = thing;
  drawField(moment, chosen);
  tell(moment, chosen);
}

function zoomBy(factor) {
  lens.zoom = Math.min(256, Math.max(1, lens.zoom * factor));
  if (lens.zoom === 1) lens.x = lens.y = 0;
  fieldCanvas.style.touchAction = lens.zoom > 1 ? "none" : "";
  drawField(moment, chosen);
}

function drag(event) {
  if (lens.zoom === 1 || !event.buttons) return;
  lens.x += event.movementX / toScreen.scale;
  lens.y -= event.movementY / toScreen.scale;
  drawField(moment, chosen);
}

function seekByPointer(canvas, left) {
  canvas.addEventListener("click", (event) => jump((data.end * (event.offsetX - left)) / (canvas.clientWidth - left - CHART_RIGHT)));
}

playButton.addEventListener("click", togglePlay);
document.getElementById("next").addEventListener("click", nextEvent);
document.getElementById("previous").addEventListener("click", previousEvent);
document.getElementById("next-failure").addEventListener("click", nextFailure);
document.getElementById("next-failure").hidden = !failures.length;
document.getElementById("next-visit").addEventListener("click", nextVisit);
document.getElementById("next-visit").hidden = !visits.length;
slider.addEventListener("input", () => jump(Number(slider.value)));
for (const kind of ["pointermove", "pointerdown"]) {
  fieldCanvas.addEventListener(kind, (event) => choose(thingAt(event.offsetX, event.offsetY)));
}
fieldCanvas.addEventListener("pointermove", drag);
document.getElementById("zoom-in").addEventListener("click", () => zoomBy(2));
document.getElementById("zoom-out").addEventListener("click", () => zoomBy(0.5));
timelineCanvas.addEventListener("pointerdown", (event) => choose({ isSensor: true, index: sensorAtHeight(event.offsetY) }));
for (const chart of charts) seekByPointer(chart.canvas, CHART_LEFT);
seekByPointer(timelineCanvas, NAMES);
timeline.addEventListener("scroll", () => drawTimeline(moment.time));
window.addEventListener("resize", draw);

document.getElementById("find").addEventListener("input", ({ target: { value } }) => {
  const [sensor, target] = [data.sensors, data.targets].map((things) => things.id.indexOf(value.trim()));
  if (sensor >= 0 || target >= 0) choose({ isSensor: sensor >= 0, index: sensor >= 0 ? sensor : target });
});

document.addEventListener("keydown", (event) => {
  const keys = { ArrowRight: nextEvent, ArrowLeft: previousEvent, Home: () => jump(0), End: () => jump(data.end) };
  if (!event.target.matches("button, summary")) keys[" "] = togglePlay; // there, space presses the control
  if (!keys[event.key] || event.target.matches("#find, #timeline") || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
});

draw();
