// What the canvases share.
const COLOURS = ["#0072b2", "#e69f00", "#8a949b", "#444444", "#d55e00"]; // by state
const GREEN = "#009e73";
const PINK = "#b5488a"; // visits and recharges
const INK = "#1c2328";
const FAINT = "#dde2e6";

// A cleared context in CSS pixels, sharp on dense screens.
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const density = window.devicePixelRatio || 1;
  canvas.width = Math.round(width * density);
  canvas.height = Math.round(height * density);
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

function line(pen, colour, width, ...points) {
  pen.beginPath();
  for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function label(pen, text, x, y, align) {
  pen.fillStyle = INK;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// A small triangle whose tip is at the point.
function paintVisit(pen, x, y) {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x - 4, y - 7);
  pen.lineTo(x + 4, y - 7);
  pen.fillStyle = PINK;
  pen.fill();
}

// Round values from 0 to `top`, about `count` of them.
function ticks(top, count) {
  if (!(top > 0)) return [0];
  const power = 10 ** Math.floor(Math.log10(top / count));
  const step = power * [1, 2, 5, 10].find((factor) => top / (power * factor) <= count);
  return Array.from({ length: Math.floor(top / step + 1e-9) + 1 }, (_, i) => i * step);
}

// Draws a time axis at height y, and returns the x of a time.
function timeAxis(pen, left, right, y) {
  const xOf = (seconds) => left + (data.end ? ((right - left) * seconds) / data.end : 0);
  for (const tick of ticks(data.end / data.timeUnit.seconds, (right - left) / 70)) {
    label(pen, `${figure(tick)} ${data.timeUnit.name}`, xOf(tick * data.timeUnit.seconds), y, "center");
  }
  return xOf;
}

function addLegend(list, entries) {
  for (const [name, paint] of entries) {
    const item = list.appendChild(document.createElement("li"));
    const canvas = item.appendChild(document.createElement("canvas"));
    item.append(name);
    paint(surface(canvas).pen);
  }
}
