// The replay in words. Ids only ever go into textContent.
const MOST_NAMED = 25;
const VERBS = { failed: "failed", depleted: "ran out", recovered: "came back", battery_replaced: "got a new battery", sensor_replaced: "was replaced", recharged: "was recharged" };
const eventTimes = data.events.map((event) => event.time);

// The events that led to the moment's frame.
function eventsAround({ frame }) {
  const after = frame ? data.times[frame - 1] : -1;
  const found = [];
  for (let place = lastAtMost(eventTimes, data.times[frame]); eventTimes[place] > after; place--) {
    if (eventTimes[place] <= data.times[frame]) found.push(data.events[place]);
  }
  return found.reverse();
}

function listing(names) {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "") || "none";
}

const deed = (event) => VERBS[event.kind] + (event.detail ? ` (${event.detail})` : "");

function sensorStory(sensor, moment) {
  const row = moment.rows[sensor];
  const [state, heading, hop] = [data.rows.state[row], data.rows.heading[row], data.rows.hop[row]];
  const facing = heading >= 0 && data.sensors.range[sensor] !== 0 && data.sensors.fov[sensor] < 360 ? `, facing ${figure(heading)}°` : "";
  const reach = data.rows.range && state === ACTIVE ? ` with a range of ${figure(moment.range(sensor))} m` : "";
  const route = hop === NO_ROUTE ? "It has no route." : `It sends to ${hop === BASE ? "the base station" : data.sensors.id[hop]}.`;
  const device = data.devices[sensor] ? ` (${data.devices[sensor]})` : "";
  const totals = STATES.map(() => 0);
  eachStretch(sensor, (kind, from, to) => (totals[kind] += to - from));
  const life = STATES.flatMap((name, kind) => (totals[kind] ? [`${name} ${clockText(totals[kind])}`] : []));
  const events = data.events.filter((event) => event.sensor === sensor).map((event) => `${deed(event)} at ${clockText(event.time)}`);
  return [
    `Sensor ${data.sensors.id[sensor]}${device} is ${state === SLEEP ? "asleep" : STATES[state]}${reach}${facing},`,
    onMains.has(sensor) ? "on mains." : `with ${Math.round(100 * moment.charge(sensor))}% of its battery.`,
    data.rows.head?.[row] ? "It is a head." : "",
    data.sensors.range[sensor] === 0 ? "It only relays." : "",
    data.mounted.includes(sensor) ? "It is mounted on a wall." : data.indoors.includes(sensor) ? "It is indoors." : "",
    state <= IDLE ? `It draws ${figure(data.rows.power[row])} W. ${route}` : "",
    life.length ? `Over the run: ${life.join(", ")}.` : "",
    events.length ? `It ${listing(events)}.` : "",
  ].join(" ");
}

function sees(sensor, target, moment) {
  const [dx, dy] = [data.targets.x[target] - data.sensors.x[sensor], data.targets.y[target] - data.sensors.y[sensor]];
  if (moment.state(sensor) !== ACTIVE || !data.sensors.range[sensor] || Math.hypot(dx, dy) > moment.range(sensor) * (1 + 1e-6)) return false;
  if (data.unhidden && data.unhidden[sensor].filter((end) => end <= target).length % 2 === 0) return false;
  const offAxis = Math.abs((((Math.atan2(dx, dy) * 180) / Math.PI - data.rows.heading[moment.rows[sensor]] + 900) % 360) - 180);
  return (!dx && !dy) || offAxis <= data.sensors.fov[sensor] / 2 + 0.05; // headings are rounded to 0.1°
}

function targetStory(target, moment) {
  const watchers = data.hasViews && (data.unhidden || !data.canHide) ? ` In view of: ${listing(data.sensors.id.filter((_, sensor) => sees(sensor, target, moment)))}.` : "";
  const share = data.targets.share[target];
  const whole = data.hasHours ? "its hours" : "the run";
  const record = share === null ? "It is not demanded for any length of time in this run." : `It is met for ${figure(100 * share)}% of ${whole}.`;
  return `Target ${data.targets.id[target]} demands ${figure(data.targets.demand[target])} and is ${moment.status(target)}.${watchers} ${record}`;
}

function tell(moment, chosen) {
  const say = (id, text) => (document.getElementById(id).textContent = text);
  const news = (event) => (event.kind === "visit" ? "the crew visited" : `${data.sensors.id[event.sensor]} ${deed(event)}`);
  const targets = (status) => listing(data.targets.id.filter((_, target) => moment.status(target) === status));
  say("now-happening", listing(eventsAround(moment).map(news)));
  say("now-short", targets(SHORT));
  if (data.rows.head) say("now-heads", listing(data.sensors.id.filter((_, sensor) => data.rows.head[moment.rows[sensor]])));
  if (data.hasHours) say("now-off-hours", targets(OFF_HOURS));
  for (const state of [ACTIVE, IDLE, DEPLETED, FAILED]) {
    say(`now-${STATES[state]}`, listing(data.sensors.id.filter((_, sensor) => moment.state(sensor) === state)));
  }
  say("story", chosen ? (chosen.isSensor ? sensorStory : targetStory)(chosen.index, moment) : "Its story appears here.");
}
