// The run's data, and the state of any sensor or target at any time.
const data = JSON.parse(document.getElementById("data").textContent);
const STATES = ["active", "idle", "sleep", "depleted", "failed"];
const [ACTIVE, IDLE, SLEEP, DEPLETED, FAILED] = STATES.keys();
const BASE = -1;
const NO_ROUTE = -2;
const sensorCount = data.sensors.id.length;
const [MET, SHORT, OFF_HOURS, EXCUSED] = ["met", "short", "outside its hours", "unseen and excused"];
const excused = new Set(data.excused);
const targetSets = data.targetSets.map((text) => atob(text));
const onMains = new Set(data.mains);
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

function momentAt(time) {
  const frame = lastAtMost(data.times, time * (1 + 1e-12)); // a slider keeps only 15 digits
  const { start, frame: frames } = data.rows;
  const rows = Int32Array.from(data.sensors.id, (_, s) => lastAtMost(frames, frame, start[s], start[s + 1]));
  const isIn = (set, target) => (targetSets[set].charCodeAt(target >> 3) >> (target & 7)) & 1;
  return {
    time,
    frame,
    rows,
    state: (sensor) => data.rows.state[rows[sensor]],
    range: (sensor) => data.rows.range?.[rows[sensor]] ?? data.sensors.range[sensor],
    status: (target) =>
      excused.has(target) ? EXCUSED : !isIn(data.demandedOfFrame[frame], target) ? OFF_HOURS : isIn(data.metOfFrame[frame], target) ? MET : SHORT,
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

const figure = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumSignificantDigits: 4 });
const clockText = (seconds) => `${figure(seconds / data.timeUnit.seconds)} ${data.timeUnit.name}`;
