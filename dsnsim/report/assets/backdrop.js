// What could be seen, the boundary, buildings and relief under the map, and views as they are cut off.
const pictureOf = (png) => Object.assign(new Image(), png && { src: `data:image/png;base64,${png}` });
const relief = pictureOf(data.backdrop?.relief);
const watchable = { light: pictureOf(data.watchable?.light.png), dark: pictureOf(data.watchable?.dark.png) };
const pictures = [relief, watchable.light, watchable.dark];
const showsWatchable = () => Boolean(byId("watchable")?.checked);

function boxOnScreen([left, bottom, right, top]) {
  return [...toScreen(left, top), (right - left) * toScreen.scale, (top - bottom) * toScreen.scale];
}

function drawGround(pen) {
  pen.fillStyle = palette.ground;
  if (data.backdrop?.relief) pen.fillRect(...boxOnScreen(data.backdrop.box));
  if (!showsWatchable() || !watchable[palette.name].naturalWidth) return;
  pen.imageSmoothingEnabled = false;
  faded(pen, palette.countOpacity, () => pen.drawImage(watchable[palette.name], ...boxOnScreen(data.watchable.box)));
  pen.imageSmoothingEnabled = true;
}

function pathOf(lines) {
  const path = new Path2D();
  for (const points of lines) {
    path.moveTo(points[0], points[1]);
    for (let i = 2; i < points.length; i += 2) path.lineTo(points[i], points[i + 1]);
  }
  return path;
}

const backdropPaths = data.backdrop && Object.fromEntries(["footprints", "walls", "boundary"].map((name) => [name, pathOf(data.backdrop[name])]));

// A path in steps from a place on the map, in the canvas's pixels.
function onScreen(path, x, y, step) {
  const placed = new Path2D();
  placed.addPath(path, new DOMMatrix([step * toScreen.scale, 0, 0, -step * toScreen.scale, ...toScreen(x, y)]));
  return placed;
}

function paintFootprints(pen, path) {
  pen.fillStyle = palette.footprint;
  pen.fill(path);
  pen.strokeStyle = palette.outline;
  pen.lineWidth = 0.6;
  pen.stroke(path);
}

function paintWalls(pen, path) {
  pen.strokeStyle = palette.outline;
  pen.lineWidth = 2;
  pen.stroke(path);
}

function paintBoundary(pen, path) {
  pen.strokeStyle = palette.boundary;
  pen.lineWidth = 1.2;
  pen.setLineDash([6, 3]);
  pen.stroke(path);
  pen.setLineDash([]);
}

function drawBackdrop(pen) {
  const [left, bottom] = data.backdrop.box;
  if (relief.naturalWidth) pen.drawImage(relief, ...boxOnScreen(data.backdrop.box));
  const placed = (name) => onScreen(backdropPaths[name], left, bottom, data.backdrop.step);
  paintFootprints(pen, placed("footprints"));
  paintWalls(pen, placed("walls"));
  paintBoundary(pen, placed("boundary"));
}

function backdropLegend() {
  const entries = [
    ["footprints", "building", (pen) => paintFootprints(pen, pathOf([[3, 4, 17, 4, 17, 16, 3, 16, 3, 4]]))],
    ["walls", "wall", (pen) => paintWalls(pen, pathOf([[0, 10, 20, 10]]))],
    ["boundary", "boundary", (pen) => paintBoundary(pen, pathOf([[0, 10, 20, 10]]))],
  ];
  return entries.filter(([name]) => data.backdrop?.[name].length).map(([, ...entry]) => entry);
}

const viewPaths = new Map();

// All that a sensor could see by turning, in steps from its eye.
function viewPath(sensor) {
  if (!viewPaths.has(sensor)) {
    const { reach, beyond } = data.views[sensor];
    const steps = Array.from(atob(reach), (letter) => letter.charCodeAt(0));
    const at = (ray, out) => [out * Math.sin((2 * Math.PI * ray) / steps.length), out * Math.cos((2 * Math.PI * ray) / steps.length)];
    const rings = [[...steps, steps[0]].flatMap((out, ray) => at(ray + 0.5, out))];
    for (let i = 0; i < beyond.length; i += 3) {
      const [ray, near, far] = beyond.slice(i, i + 3);
      rings.push([...at(ray, near), ...at(ray, far), ...at(ray + 1, far), ...at(ray + 1, near)]);
    }
    viewPaths.set(sensor, pathOf(rings));
  }
  return viewPaths.get(sensor);
}

// Within the pen's present path, which is the whole wedge.
function paintCutView(pen, sensor, opacity) {
  const path = onScreen(viewPath(sensor), ...data.views[sensor].eye, data.views[sensor].step);
  pen.save();
  pen.clip();
  pen.fillStyle = `rgba(${palette.view}, ${opacity})`;
  pen.fill(path);
  if (!data.backdrop.relief && !data.views[sensor].beyond.length) pen.stroke(path); // patches would be hatched
  pen.restore();
}

// The ground in a camera's picture: a trapezium on level ground, and among hills a view of its own for each heading.
function paintPicture(pen, sensor, heading, range, opacity) {
  const [x, y] = [data.sensors.x[sensor], data.sensors.y[sensor]];
  const view = [`${sensor} ${Math.round(10 * heading)}`, sensor].find((key) => data.views[key]);
  pen.save();
  if (data.cameras.pictures) {
    const turned = new Path2D();
    turned.addPath(pathOf([data.cameras.pictures[sensor]]), new DOMMatrix().rotate(-heading));
    pen.clip(onScreen(turned, x, y, 1));
  }
  pen.beginPath();
  pen.arc(...toScreen(x, y), range * toScreen.scale, 0, 2 * Math.PI);
  pen.fillStyle = `rgba(${palette.view}, ${opacity})`;
  if (view === undefined) pen.fill();
  else paintCutView(pen, view, opacity);
  pen.restore();
}

// Whether a target is in a camera's picture, in enough detail. The slack is for headings rounded to 0.1°.
function isInPicture(sensor, target, distance, offAxis) {
  const [level, sin, cos, halfWidth, halfHeight, focal] = data.cameras.lenses[sensor];
  const [targetLevel, needs] = data.cameras.points[target];
  const drop = level - targetLevel + data.cameras.sag * distance ** 2;
  return [-0.05, 0, 0.05].some((slack) => {
    const angle = (Math.max(offAxis + slack, 0) * Math.PI) / 180;
    const ahead = distance * Math.cos(angle);
    const [depth, below] = [ahead * cos + drop * sin, drop * cos - ahead * sin];
    return distance * Math.sin(angle) <= depth * halfWidth + 1e-4 && Math.abs(below) <= depth * halfHeight + 1e-4 && needs * depth <= focal + 1e-2;
  });
}
