// The run's data, and the state of any sensor or target at any time.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const STATES = ["active", "idle", "sleep", "depleted", "failed"];
const [ACTIVE, IDLE, SLEEP, DEPLETED, FAILED] = STATES.keys();
const SAME_INSTANT = 1 + 1e-12; // as a factor, since a slider keeps only 15 digits
const BASE = -1;
const NO_ROUTE = -2;
const sensorCount = data.sensors.id.length;
const [MET, SHORT, OFF_HOURS, EXCUSED] = ["met", "short", "outside its hours", "unseen and excused"];
const excused = new Set(data.excused);
const targetSets = data.targetSets.map((text) => atob(text));
const onMains = new Set(data.mains);
const isEverCutOff = data.rows.hop.some((hop, row) => hop === NO_ROUTE && data.rows.state[row] <= IDLE);
const eventTimes = data.events.map((event) => event.time);
const visits = data.events.filter((event) => event.kind === "visit");
const swaps = data.events.filter((event) => event.kind.endsWith("_replaced"));
const recharges = data.events.filter((event) => event.kind === "recharged");

// The last place from `low` up to `high` whose value is at most `limit`.
function lastAtMost(values, limit, low = 0, high = values.length) {
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle;
    else high = middle;
  }
  return low;
}

// The share of its battery that a sensor holds: that of its row, carried through each step of the harvest since.
function chargeAt(sensor, row, time) {
  if (!data.capacity[sensor]) return 0;
  const { times, watts } = data.harvest;
  let [share, from] = [data.rows.charge[row], data.times[data.rows.frame[row]]];
  for (let step = lastAtMost(times, from); from < time; step++) {
    const to = step + 1 < times.length ? Math.min(time, times[step + 1]) : time;
    const gained = (watts[step] * data.harvestFactor[sensor] - data.rows.power[row]) * (to - from);
    share = Math.min(1, Math.max(0, share + gained / data.capacity[sensor]));
    from = to;
  }
  return share;
}

function statusAt(frame, target) {
  const isIn = (set) => (targetSets[set].charCodeAt(target >> 3) >> (target & 7)) & 1;
  return excused.has(target) ? EXCUSED : !isIn(data.demandedOfFrame[frame]) ? OFF_HOURS : isIn(data.metOfFrame[frame]) ? MET : SHORT;
}

// The events after one time, up to another.
function eventsBetween(after, upTo) {
  const found = [];
  for (let place = lastAtMost(eventTimes, upTo); eventTimes[place] > after; place--) {
    if (eventTimes[place] <= upTo) found.push(data.events[place]);
  }
  return found.reverse();
}

// The events that led to the moment's frame.
const eventsAround = ({ frame }) => eventsBetween(data.times[frame - 1] ?? -1, data.times[frame]);

function momentAt(time) {
  const frame = lastAtMost(data.times, time * SAME_INSTANT);
  const { start, frame: frames } = data.rows;
  const rows = Int32Array.from(data.sensors.id, (_, s) => lastAtMost(frames, frame, start[s], start[s + 1]));
  return {
    time,
    frame,
    rows,
    state: (sensor) => data.rows.state[rows[sensor]],
    range: (sensor) => data.rows.range?.[rows[sensor]] ?? data.sensors.range[sensor],
    isCutOff: (sensor) => data.rows.state[rows[sensor]] <= IDLE && data.rows.hop[rows[sensor]] === NO_ROUTE,
    status: (target) => statusAt(frame, target),
    charge: (sensor) => (onMains.has(sensor) ? 1 : chargeAt(sensor, rows[sensor], time)),
  };
}

// Calls visit(state, from, to) for each of a sensor's stretches.
function eachStretch(sensor, visit) {
  const { start, frame, state } = data.rows;
  for (let row = start[sensor], next = row; row < start[sensor + 1]; row = next) {
    while (next < start[sensor + 1] && state[next] === state[row]) next++;
    visit(state[row], data.times[frame[row]], next < start[sensor + 1] ? data.times[frame[next]] : data.end);
  }
}

const figure = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 }).format;
const whole = new Intl.NumberFormat("en").format;
