// What the canvases share.

// A cleared context in CSS pixels, sharp on dense screens.
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const density = isPrinting() ? 2 : window.devicePixelRatio || 1;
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

function label(pen, text, x, y, align, mostWidth) {
  pen.fillStyle = palette.ink;
  pen.textAlign = align;
  pen.fillText(text, x, y, mostWidth);
}

// A small triangle whose tip is at the point.
function paintVisit(pen, x, y) {
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x - 4, y - 7);
  pen.lineTo(x + 4, y - 7);
  pen.fillStyle = palette.service;
  pen.fill();
}

function ring(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.strokeStyle = colour;
  pen.lineWidth = 2;
  pen.stroke();
}

// Draws a time axis at height y, and returns the x of a time.
function timeAxis(pen, left, right, y) {
  const xOf = (seconds) => left + (data.end ? ((right - left) * seconds) / data.end : 0);
  for (const [time, text] of timeTicks(Math.max(2, (right - left) / 70))) label(pen, text, xOf(time), y, "center");
  return xOf;
}

function faded(pen, opacity, paint) {
  pen.globalAlpha = opacity;
  paint();
  pen.globalAlpha = 1;
}

// A tint with a solid foot, so that even the shortest shows.
function paintGap(pen, left, right, top, bottom) {
  pen.fillStyle = palette.targets[SHORT];
  faded(pen, 0.15, () => pen.fillRect(left, top, Math.max(0.5, right - left), bottom - top));
  pen.fillRect(left, bottom - 4, Math.max(2, right - left), 4);
}

function paintGaps(pen, xOf, top, bottom) {
  for (const [from, to] of data.gaps) paintGap(pen, xOf(from), xOf(to), top, bottom);
}
