// The map's symbols. Each state has its own shape, and a living sensor's shape is filled as far as its battery is.
function paintSensor(pen, state, charge, x, y, size) {
  const colour = palette.states[state];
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
    pen.fillStyle = palette.paper;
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

// In place of an awake sensor that has no route.
function paintCutOff(pen, x, y, size) {
  line(pen, palette.ink, size < 2.5 ? 0.7 : 1.2, x, y - size, x + size, y, x, y + size, x - size, y, x, y - size);
}

// A device's badge, which lies under the sensor.
function paintKind(pen, { colour, corners }, x, y, radius) {
  pen.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = (2 * Math.PI * corner) / corners;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
  pen.fillStyle = colour;
  faded(pen, palette.badgeOpacity, () => pen.fill());
}

function paintMains(pen, x, y, half) {
  pen.strokeStyle = palette.ink;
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
  pen.fillStyle = status === MET ? palette.targets[MET] : palette.paper;
  pen.fill();
  pen.strokeStyle = palette.targets[status];
  pen.lineWidth = { [MET]: 0.5, [SHORT]: 2, [OFF_HOURS]: 1, [EXCUSED]: 1 }[status];
  pen.stroke();
}

function paintStation(pen, x, y) {
  pen.beginPath();
  for (let corner = 0; corner < 10; corner++) {
    const radius = corner % 2 ? 4 : 9;
    pen.lineTo(x + radius * Math.sin((corner * Math.PI) / 5), y - radius * Math.cos((corner * Math.PI) / 5));
  }
  pen.fillStyle = palette.ink;
  pen.fill();
}

function paintCell(pen, status, x, y, width, height) {
  pen.fillStyle = palette.cells[status];
  pen.fillRect(x, y, width + 0.5, height + 0.5);
  if (status === SHORT) line(pen, palette.hatch, 0.7, x, y + height, x + width, y);
}
