// The keys to the map and the timeline. An entry is a name, and what paints its symbol.
const swatch = (colour) => (pen) => {
  pen.fillStyle = colour;
  faded(pen, palette.countOpacity, () => pen.fillRect(2, 2, 16, 16));
};

const mapLegend = () => [
  ...STATES.map((name, state) => [name, (pen) => paintSensor(pen, state, 1, 10, 10, 6)]),
  ["half charged", (pen) => paintSensor(pen, ACTIVE, 0.5, 10, 10, 6)],
  ...[MET, SHORT, ...(data.hasHours ? [OFF_HOURS] : []), ...(excused.size ? [EXCUSED] : [])].filter(() => data.hasTargets && !(data.grid && showsWatchable())).map((status) => [
    `${data.grid ? "cell" : "target"} ${status}`,
    (pen) => (data.grid ? paintCell(pen, status, 3, 3, 14, 14) : paintTarget(pen, status, 10, 10, 7)),
  ]),
  ...(data.stations.length ? [["base station", (pen) => paintStation(pen, 10, 10)], ["route", (pen) => line(pen, palette.route, 1, 0, 10, 20, 10)]] : []),
  ...(isEverCutOff ? [["no route", (pen) => paintCutOff(pen, 10, 10, 7)]] : []),
  ...(data.rows.head ? [["head", (pen) => ring(pen, [10, 10], 7, palette.service)]] : []),
  ...backdropLegend(),
  ...(onMains.size ? [["on mains", (pen) => paintMains(pen, 10, 10, 7.5)]] : []),
  ...(visits.length ? [["visit", (pen) => paintVisit(pen, 10, 14)], ["just serviced", (pen) => ring(pen, [10, 10], 8, palette.service)]] : []),
  ...(recharges.length ? [["just recharged", (pen) => ring(pen, [10, 10], 8, palette.service)]] : []),
  ...data.kinds.map((kind) => [kind.name, (pen) => paintKind(pen, kind, 10, 10, 9)]),
  ...(data.cameras ? [[`Views are drawn for ${data.cameras.drawnFor}.`]] : []),
];

const timelineLegend = () => [
  ...STATES.map((name, state) => [name, (pen) => paintStretch(pen, state, 0, 10, 18)]),
  ...(data.gaps.length ? [["gap, here and in the charts", (pen) => paintGap(pen, 2, 18, 2, 18)]] : []),
  ...(visits.length ? [["visit", (pen) => line(pen, `${palette.service}55`, 1, 10, 0, 10, 20)], ["new battery or unit", (pen) => paintVisit(pen, 10, 14)]] : []),
  ...(recharges.length ? [["recharge", (pen) => ring(pen, [10, 10], 4, palette.service)]] : []),
];

function watchableLegend() {
  if (!showsWatchable()) return [];
  const counts = data.watchable.labels.map((count, place) => [count, swatch(data.watchable[palette.name].colours[place])]);
  return [["Sensors that could see the point, if all were alive:"], ...counts];
}

function drawLegends() {
  for (const [id, entries] of [["legend", mapLegend()], ["watchable-legend", watchableLegend()], ["timeline-legend", timelineLegend()]]) {
    byId(id).replaceChildren();
    for (const [name, paint] of entries) {
      const item = element("li", byId(id));
      paint?.(surface(element("canvas", item)).pen);
      item.append(name);
    }
  }
}
