// The replay in words. A story is some text that may end in a list.
const VERBS = { failed: "failed", depleted: "ran out", recovered: "came back", battery_replaced: "got a new battery", sensor_replaced: "was replaced", recharged: "was recharged" };
const deed = (event) => VERBS[event.kind] + (event.detail ? ` (${event.detail})` : "");

const powerText = (watts) => (watts > 0 && watts < 0.1 ? `${figure(1000 * watts)} mW` : `${figure(watts)} W`);

function routeText(sensor, moment) {
  const hop = data.rows.hop[moment.rows[sensor]];
  if (moment.isCutOff(sensor)) return "It is cut off: it has no route to a base station, so nothing that it senses counts.";
  return data.stations.length ? `It sends to ${hop === BASE ? "the base station" : data.sensors.id[hop]}.` : "";
}

function sensorStory(sensor, moment) {
  const row = moment.rows[sensor];
  const [state, heading] = [data.rows.state[row], data.rows.heading[row]];
  const facing = heading >= 0 && data.sensors.range[sensor] !== 0 && data.sensors.fov[sensor] < 360 ? `, facing ${figure(heading)}°` : "";
  const reach = data.rows.range && state === ACTIVE ? ` with a range of ${figure(moment.range(sensor))} m` : "";
  const device = data.devices[sensor] ? ` (${data.devices[sensor]})` : "";
  const totals = STATES.map(() => 0);
  eachStretch(sensor, (kind, from, to) => (totals[kind] += to - from));
  const life = STATES.flatMap((name, kind) => (totals[kind] ? [`${name} ${durationText(totals[kind])}`] : []));
  const events = data.events.filter((event) => event.sensor === sensor).map((event) => `${deed(event)} at ${timeText(event.time)}`);
  const isOver = moment.time === data.end && data.end > 0; // no draw is recorded for the last instant
  const text = [
    `Sensor ${data.sensors.id[sensor]}${device} is ${state === SLEEP ? "asleep" : STATES[state]}${reach}${facing},`,
    onMains.has(sensor) ? "on mains." : `with ${Math.round(100 * moment.charge(sensor))}% of its battery.`,
    data.rows.head?.[row] ? "It is a head." : "",
    data.sensors.range[sensor] === 0 ? "It only relays." : "",
    data.mounted.includes(sensor) ? "It is mounted on a wall." : data.indoors.includes(sensor) ? "It is indoors." : "",
    state <= IDLE && !isOver ? `It draws ${powerText(data.rows.power[row])}.` : "",
    state <= IDLE ? routeText(sensor, moment) : "",
    life.length ? `Over the run: ${life.join(", ")}.` : "",
  ].filter(Boolean).join(" ");
  return events.length ? { before: `${text} It `, names: events, separator: "; ", after: "." } : { before: text };
}

function sees(sensor, target, moment) {
  const [dx, dy] = [data.targets.x[target] - data.sensors.x[sensor], data.targets.y[target] - data.sensors.y[sensor]];
  if (moment.state(sensor) !== ACTIVE || !data.sensors.range[sensor] || Math.hypot(dx, dy) > moment.range(sensor) * (1 + 1e-6)) return false;
  if (data.unhidden && data.unhidden[sensor].filter((end) => end <= target).length % 2 === 0) return false;
  const offAxis = Math.abs((((Math.atan2(dx, dy) * 180) / Math.PI - data.rows.heading[moment.rows[sensor]] + 900) % 360) - 180);
  if (data.cameras) return isInPicture(sensor, target, Math.hypot(dx, dy), offAxis);
  return (!dx && !dy) || offAxis <= data.sensors.fov[sensor] / 2 + 0.05; // headings are rounded to 0.1°
}

function targetStory(target, moment) {
  const share = data.targets.share[target];
  const span = data.hasHours ? "its hours" : "the run";
  const record = share === null ? "It is not demanded for any length of time in this run." : `It is met for ${figure(100 * share)}% of ${span}.`;
  const { chanceAsked, leastChance, meanChance } = data.targets;
  const wish = chanceAsked ? `a detection chance of ${chanceAsked[target]}` : figure(data.targets.demand[target]);
  const reached = meanChance?.[target] ? ` Its chance is ${meanChance[target]} on average, and ${leastChance[target]} at least.` : "";
  const text = `Target ${data.targets.id[target]} demands ${wish} and is ${moment.status(target)}. ${record}${reached}`;
  if (!data.hasViews || (data.canHide && !data.unhidden)) return { before: text };
  const watchers = data.sensors.id.flatMap((id, sensor) => (sees(sensor, target, moment) ? [moment.isCutOff(sensor) ? `${id} (cut off)` : id] : []));
  return { before: `${text} In view of: `, names: orNone(watchers), after: "." };
}

const showStory = nameList(byId("story"));

function tellStory() {
  const thing = chosen();
  showStory(thing ? (thing.isSensor ? sensorStory : targetStory)(thing.index, moment) : { before: "Point at a sensor or target for its story. A click pins it." });
  byId("unpin").hidden = !pinned;
  keepStoryInView();
}

const sensorsWhere = (isSo) => data.sensors.id.filter((_, sensor) => isSo(sensor));
const targetsWith = (status) => data.targets.id.filter((_, target) => moment.status(target) === status);
const news = (event) => (event.kind === "visit" ? "the crew visited" : `${data.sensors.id[event.sensor]} ${deed(event)}`);
const inState = (state) => [STATES[state], STATES[state], () => sensorsWhere((sensor) => moment.state(sensor) === state)];

// Each row's id, its title, and what gives its names.
const nowRows = [
  ["happening", "Just now", () => eventsAround(moment).map(news)],
  ["short", data.shortTitle, () => targetsWith(SHORT)],
  data.hasHours && ["off-hours", "Off hours", () => targetsWith(OFF_HOURS)],
  data.rows.head && ["heads", "Heads", () => sensorsWhere((sensor) => data.rows.head[moment.rows[sensor]])],
  isEverCutOff && ["cut-off", "No route", () => sensorsWhere(moment.isCutOff)],
  ...[ACTIVE, IDLE, FAILED, DEPLETED].map(inState),
].filter(Boolean).map(([id, title, namesNow]) => {
  element("dt", byId("now"), title[0].toUpperCase() + title.slice(1));
  return { namesNow, show: nameList(Object.assign(element("dd", byId("now")), { id: `now-${id}` })) };
});

function tellNow() {
  for (const { namesNow, show } of nowRows) show({ names: orNone(namesNow()) });
}
