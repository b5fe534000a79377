// Power, coverage and energy over time, with the replay's cursor.
const CHART_LEFT = 48;
const CHART_RIGHT = 30;
const charts = data.charts.map((chart) => {
  const canvas = byId("charts").appendChild(document.createElement("canvas"));
  canvas.setAttribute("role", "img");
  return { ...chart, canvas, top: chart.unit === "%" ? 100 : chart.values.reduce((a, b) => Math.max(a, b), 0) || 1 };
});

function valueAt({ times, values, steps }, time) {
  const place = lastAtMost(times, time * SAME_INSTANT);
  if (steps || place + 1 === times.length) return values[place];
  return values[place] + ((values[place + 1] - values[place]) * (time - times[place])) / (times[place + 1] - times[place]);
}

function drawChart(chart, time) {
  const { pen, width, height } = surface(chart.canvas);
  const [right, bottom] = [width - CHART_RIGHT, height - 22];
  const xOf = timeAxis(pen, CHART_LEFT, right, height - 8);
  const yOf = (value) => bottom - ((bottom - 26) * value) / chart.top;
  for (const tick of ticks(chart.top, 4)) {
    line(pen, palette.faint, 1, CHART_LEFT, yOf(tick), right, yOf(tick));
    label(pen, figure(tick), CHART_LEFT - 6, yOf(tick), "right");
  }
  paintGaps(pen, xOf, 26, bottom + 6);
  pen.beginPath();
  chart.values.forEach((value, place) => {
    const [x, before] = [xOf(chart.times[place]), chart.values[place - 1] ?? null]; // null while nothing is demanded
    if (chart.steps && before !== null) pen.lineTo(x, yOf(before));
    if (value !== null) pen[before === null ? "moveTo" : "lineTo"](x, yOf(value));
  });
  pen.strokeStyle = palette.states[ACTIVE];
  pen.lineWidth = chart.steps && chart.unit !== "%" && chart.values.length > width ? 0.4 : 1.3;
  pen.stroke();
  line(pen, palette.ink, 1, xOf(time), 20, xOf(time), bottom);
  for (const visit of visits) paintVisit(pen, xOf(visit.time), 25);
  const value = valueAt(chart, time);
  if (value !== null) ring(pen, [xOf(time), yOf(value)], 2, palette.ink);
  const title = `${chart.title} (${chart.unit}): ${value === null ? "none demanded" : figure(value)}`;
  pen.font = "600 13px system-ui, sans-serif";
  label(pen, title, 0, 9, "left", width);
  chart.canvas.setAttribute("aria-label", title);
}

const timeUnder = ({ offsetX, target }, left) => (data.end * (offsetX - left)) / (target.clientWidth - left - CHART_RIGHT);
for (const { canvas } of charts) canvas.addEventListener("click", (event) => jump(timeUnder(event, CHART_LEFT)));
