// The replay's time: the slider, typing it, and playing.
const USUAL_PLAY_S = 30;
const slider = byId("time");
const playButton = byId("play");
const speed = byId("speed");
let moment = momentAt(0);
let playing = null; // the pending animation frame

function momentNote() {
  if (data.endsWithSolve && moment.time === data.end) return "The run ends with a solve. The map and lists show the sensors before it, and the charts after it.";
  return data.isThinned && data.times[moment.frame] * SAME_INSTANT < moment.time ? `The replay is thinned, so the states are those of ${timeText(data.times[moment.frame])}.` : "";
}

function draw() {
  const round = data.rounds ? [`round ${whole(roundAt(moment.time))} of ${whole(data.rounds)}`] : [];
  slider.value = moment.time;
  slider.setAttribute("aria-valuetext", clockText(moment.time));
  byId("clock").textContent = clockText(moment.time);
  byId("elapsed").textContent = [...(hasCalendar ? [elapsedText(moment.time)] : []), ...round].join(" · ");
  byId("moment-note").textContent = momentNote();
  drawField();
  for (const chart of charts) drawChart(chart, moment.time);
  drawTimeline();
  tellNow();
  tellStory();
  showSteps();
}

// `step` is the listed happening that it goes to, if any.
function seek(time, step = null) {
  moment = momentAt(Math.min(data.end, Math.max(0, time)));
  stepped = step;
  byId("go-to").removeAttribute("aria-invalid");
  draw();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  playButton.textContent = "Play";
  byId("story").setAttribute("aria-live", "polite");
}

function jump(time, step) {
  pause();
  seek(time, step);
}

function togglePlay() {
  if (playing !== null) return pause();
  let last = performance.now();
  const advance = () => {
    const now = performance.now();
    seek(moment.time + (speed.value * (now - last)) / 1000);
    last = now;
    if (moment.time < data.end) playing = requestAnimationFrame(advance);
    else pause();
  };
  if (moment.time === data.end) seek(0);
  playButton.textContent = "Pause";
  byId("story").setAttribute("aria-live", "off");
  playing = requestAnimationFrame(advance);
}

// Round amounts of the run's time for each second, from the whole run in 2 s to a round in several.
function offerSpeeds() {
  const ladder = [["s", 1, [0.01, 0.1, 1, 3, 10]], ["min", 60, [1, 3, 10, 30]], ["h", 3600, [1, 3, 12]], ["d", DAY_S, [1, 3, 10, 30, 100, 365]]];
  const slowest = Math.min(data.end / 3000, data.round / 10);
  const all = ladder.flatMap(([name, size, counts]) => counts.map((count) => new Option(`${count} ${name}/s`, count * size)));
  const offered = all.filter(({ value }, place) => value >= slowest && (value <= data.end / 2 || !place));
  const oddness = ({ value }) => Math.abs(Math.log(data.end / value / USUAL_PLAY_S));
  speed.append(...offered);
  speed.value = offered.toSorted((one, other) => oddness(one) - oddness(other))[0]?.value;
}

const changeSpeed = (by) => (speed.selectedIndex = Math.min(speed.length - 1, Math.max(0, speed.selectedIndex + by)));
const nextEvent = () => jump(data.times[moment.frame + 1] ?? data.end);
const previousEvent = () => jump(data.times[moment.frame - (moment.time <= data.times[moment.frame] * SAME_INSTANT)] ?? 0);

function goToTyped(event) {
  event.preventDefault();
  const input = byId("go-to");
  try {
    if (input.value.trim()) jump(readTime(input.value, moment.time));
  } catch (error) {
    if (!(error instanceof BadTime)) throw error;
    pause();
    input.setAttribute("aria-invalid", true);
    byId("step").textContent = error.message;
  }
}

offerSpeeds();
byId("go-to").placeholder = TIME_EXAMPLES[0];
byId("go-to").title = `Such as ${TIME_EXAMPLES.join(" or ")}`;
byId("go-to").form.addEventListener("submit", goToTyped);
playButton.addEventListener("click", togglePlay);
byId("next").addEventListener("click", nextEvent);
byId("previous").addEventListener("click", previousEvent);
slider.addEventListener("input", () => jump(Number(slider.value)));
