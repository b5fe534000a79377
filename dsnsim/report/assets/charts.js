// PC, coverage and energy over time, with the replay's cursor.
const CHART_LEFT = 48;
const CHART_RIGHT = 24;
const charts = data.charts.map((chart) => {
  const canvas = document.getElementById("charts").appendChild(document.createElement("canvas"));
  canvas.setAttribute("role", "img");
  return { ...chart, canvas, top: chart.unit === "%" ? 100 : chart.values.reduce((a, b) => Math.max(a, b)) || 1 };
});

function valueAt({ times, values, steps }, time) {
  const place = lastAtMost(times, time * (1 + 1e-12));
  if (steps || place + 1 === times.length) return values[place];
  return values[place] + ((values[place + 1] - values[place]) * (time - times[place])) / (times[place + 1] - times[place]);
}

function drawChart(chart, time) {
  const { pen, width, height } = surface(chart.canvas);
  const [right, bottom] = [width - CHART_RIGHT, height - 22];
  const xOf = timeAxis(pen, CHART_LEFT, right, height - 8);
  const yOf = (value) => bottom - ((bottom - 26) * value) / chart.top;
  for (const tick of ticks(chart.top, 4)) {
    line(pen, FAINT, 1, CHART_LEFT, yOf(tick), right, yOf(tick));
    label(pen, figure(tick), CHART_LEFT - 6, yOf(tick), "right");
  }
  pen.beginPath();
  chart.values.forEach((value, place) => {
    if (chart.steps && place) pen.lineTo(xOf(chart.times[place]), yOf(chart.values[place - 1]));
    pen.lineTo(xOf(chart.times[place]), yOf(value));
  });
  pen.strokeStyle = COLOURS[ACTIVE];
  pen.lineWidth = 1.3;
  pen.stroke();
  line(pen, INK, 1, xOf(time), 20, xOf(time), bottom);
  ring(pen, [xOf(time), yOf(valueAt(chart, time))], 2, INK);
  const title = `${chart.title} (${chart.unit}): ${figure(valueAt(chart, time))}`;
  pen.font = "600 13px system-ui, sans-serif";
  label(pen, title, 0, 9, "left");
  chart.canvas.setAttribute("aria-label", title);
}
