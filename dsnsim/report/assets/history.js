// The run's data, and the state of any sensor or target at any time.
const data = JSON.parse(document.getElementById("data").textContent);
const STATES = ["active", "idle", "sleep", "depleted", "failed"];
const [ACTIVE, IDLE, SLEEP, DEPLETED, FAILED] = STATES.keys();
const BASE = -1;
const NO_ROUTE = -2;
const sensorCount = data.sensors.id.length;
const metSets = data.metSets.map((text) => atob(text));

// The last place from `low` up to `high` whose value is at most `limit`.
function lastAtMost(values, limit, low = 0, high = values.length) {
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle;
    else high = middle;
  }
  return low;
}

function momentAt(time) {
  const frame = lastAtMost(data.times, time * (1 + 1e-12)); // a slider keeps only 15 digits
  const { start, frame: frames } = data.rows;
  const rows = Int32Array.from(data.sensors.id, (_, s) => lastAtMost(frames, frame, start[s], start[s + 1]));
  const bits = metSets[data.metOfFrame[frame]];
  return {
    time,
    frame,
    rows,
    state: (sensor) => data.rows.state[rows[sensor]],
    isMet: (target) => Boolean((bits.charCodeAt(target >> 3) >> (target & 7)) & 1),
    charge(sensor) {
      const row = rows[sensor];
      const gained = (data.harvest[frames[row]] - data.rows.power[row]) * (time - data.times[frames[row]]);
      return Math.min(1, Math.max(0, data.rows.charge[row] + (data.capacity[sensor] ? gained / data.capacity[sensor] : 0)));
    },
  };
}

// Calls visit(state, from, to) for each of a sensor's stretches.
function eachStretch(sensor, visit) {
  const { start, frame, state } = data.rows;
  for (let row = start[sensor]; row < start[sensor + 1]; row++) {
    visit(state[row], data.times[frame[row]], row + 1 < start[sensor + 1] ? data.times[frame[row + 1]] : data.end);
  }
}

const figure = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumSignificantDigits: 4 });
const clockText = (seconds) => `${figure(seconds / data.timeUnit.seconds)} ${data.timeUnit.name}`;
