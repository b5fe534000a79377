// The map at the replay's time.
function drawCells(pen, moment) {
  const { rows, columns, cells, origin, width, height } = data.grid;
  const [left, bottom] = toScreen(...origin);
  const [across, up] = [(width * toScreen.scale) / columns, (height * toScreen.scale) / rows];
  cells.forEach((cell, target) => {
    paintCell(pen, moment.status(target), left + (cell % columns) * across, bottom - (Math.floor(cell / columns) + 1) * up, across, up);
  });
}

function drawViewsAndRoutes(pen, moment) {
  const stations = data.stations.map((station) => toScreen(...station));
  const routes = new Path2D();
  const viewArea = (sensor) => (moment.state(sensor) === ACTIVE && !moment.isCutOff(sensor) ? (Math.PI * moment.range(sensor) ** 2 * data.sensors.fov[sensor]) / 360 : 0);
  const layers = data.sensors.id.reduce((sum, _, sensor) => sum + viewArea(sensor), 0) / ((east - west) * (north - south) || Infinity);
  const opacity = 0.12 / Math.max(1, layers); // so that many overlapping views do not hide what is under them
  const showsViews = data.hasViews && !showsWatchable(); // there a colour is a count
  pen.fillStyle = `rgba(${palette.view}, ${opacity})`;
  pen.strokeStyle = `rgba(${palette.view}, ${0.1 + 2 * opacity})`;
  pen.lineWidth = 0.7;
  moment.rows.forEach((row, sensor) => {
    if (data.rows.state[row] > IDLE || moment.isCutOff(sensor)) return;
    const [x, y] = sensorPoint(sensor);
    const hasView = showsViews && data.rows.state[row] === ACTIVE && data.sensors.range[sensor];
    if (hasView && data.cameras) paintPicture(pen, sensor, data.rows.heading[row], moment.range(sensor), 2 * opacity);
    else if (hasView) {
      const axis = ((data.rows.heading[row] - 90) * Math.PI) / 180;
      const half = (data.sensors.fov[sensor] * Math.PI) / 360;
      pen.beginPath();
      if (data.sensors.fov[sensor] < 360) pen.moveTo(x, y);
      pen.arc(x, y, moment.range(sensor) * toScreen.scale, axis - half, axis + half);
      pen.closePath();
      if (data.views[sensor]) paintCutView(pen, sensor, 2 * opacity);
      else {
        pen.fill();
        pen.stroke();
      }
    }
    const hop = data.rows.hop[row];
    if (!stations.length) return;
    routes.moveTo(x, y);
    routes.lineTo(...(hop === BASE ? stations[data.stationOf[sensor]] : sensorPoint(hop)));
  });
  pen.strokeStyle = palette.route;
  pen.lineWidth = sensorCount > 2000 ? 0.5 : 1;
  pen.stroke(routes);
}

// A ring, and the id on whichever side has room.
function drawChoice(pen, thing, width) {
  const [[x, y], id] = [pointOf(thing), idOf(thing)];
  const across = pen.measureText(id).width + 6;
  const left = x < width / 2 ? x + 13 : x - 13 - across;
  ring(pen, [x, y], 10, palette.ink);
  pen.fillStyle = palette.paper;
  pen.fillRect(left, y - 8, across, 16);
  label(pen, id, left + 3, y, "left");
}

function drawField() {
  const { pen, width, height } = surface(fieldCanvas);
  aimLens(width, height);
  const { scale } = toScreen;
  const size = Math.min(6, Math.max(1.5, (lens.zoom * width) / 9 / Math.sqrt(Math.max(sensorCount, data.grid ? 0 : data.targets.id.length))));
  drawGround(pen);
  if (data.grid && !showsWatchable()) drawCells(pen, moment);
  if (data.backdrop) drawBackdrop(pen);
  data.kindOf.forEach((kind, sensor) => paintKind(pen, data.kinds[kind], ...sensorPoint(sensor), 2.1 * size));
  drawViewsAndRoutes(pen, moment);
  for (const sensor of onMains) paintMains(pen, ...sensorPoint(sensor), 1.6 * size);
  for (let s = 0; s < sensorCount; s++) {
    if (moment.isCutOff(s)) paintCutOff(pen, ...sensorPoint(s), 1.3 * size);
    else paintSensor(pen, moment.state(s), moment.charge(s), ...sensorPoint(s), size);
  }
  if (data.rows.head) moment.rows.forEach((row, s) => data.rows.head[row] && ring(pen, sensorPoint(s), 1.2 * size + 3, palette.service));
  if (!data.grid && data.hasTargets) data.targets.id.forEach((_, t) => paintTarget(pen, moment.status(t), ...targetPoint(t), moment.status(t) === SHORT ? 7 : size + 1));
  for (const station of data.stations) paintStation(pen, ...toScreen(...station));
  for (const event of eventsAround(moment)) {
    if (event.kind === "failed") ring(pen, sensorPoint(event.sensor), 13, palette.states[FAILED]);
    if (event.kind.endsWith("_replaced") || event.kind === "recharged") ring(pen, sensorPoint(event.sensor), 15, palette.service);
  }
  if (chosen()) drawChoice(pen, chosen(), width);
  if (data.placed && width > 0) {
    const metres = ticks(width / scale, 6)[1];
    line(pen, palette.ink, 2, 12, height - 12, 12 + metres * scale, height - 12);
    label(pen, metres >= 1000 ? `${figure(metres / 1000)} km` : `${figure(metres)} m`, 18 + metres * scale, height - 12, "left");
  }
}
