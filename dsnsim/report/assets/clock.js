// Times in words and along an axis. Dates are the site's own: they are reckoned as UTC, which no browser shifts.
const DAY_S = 86400;
const MONTHS = ["January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November", "December"];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const startMs = Date.parse(`${data.start}Z`);
const hasCalendar = new Date(startMs + 1000 * data.end).getUTCFullYear() <= 9999; // with no start that is NaN

const dateAt = (time) => new Date(startMs + 1000 * time);
const timeOfDay = (year, month, day) => (new Date(0).setUTCFullYear(year, month, day) - startMs) / 1000; // of its midnight
const monthText = (date) => MONTHS[date.getUTCMonth()].slice(0, 3);
const dayText = (date) => `${date.getUTCDate()} ${monthText(date)}`;
const hourText = (date) => date.toISOString().slice(-13, date.getUTCSeconds() ? -5 : -8);

function dateText(time) {
  const date = dateAt(Math.round(time));
  return `${dayText(date)} ${date.getUTCFullYear()}, ${hourText(date)}`;
}

function durationText(seconds) {
  const [, name, size] = [[2 * DAY_S, "d", DAY_S], [7200, "h", 3600], [600, "min", 60], [0, "s", 1]].find(([least]) => seconds >= least);
  return `${figure(seconds / size)} ${name}`;
}

const elapsedText = (time) => `${figure(time / data.timeUnit.seconds)} ${data.timeUnit.name}`;
const timeText = hasCalendar ? dateText : elapsedText;
const clockText = (time) => (hasCalendar ? `${WEEKDAYS[dateAt(Math.round(time)).getUTCDay()]} ${dateText(time)}` : elapsedText(time));
const roundAt = (time) => Math.min(data.rounds, Math.floor((time * SAME_INSTANT) / data.round) + 1);

// Round values from 0 to `top`, about `count` of them.
function ticks(top, count) {
  if (!(top > 0)) return [0];
  const power = 10 ** Math.floor(Math.log10(top / count));
  const step = power * [1, 2, 5, 10].find((factor) => top / (power * factor) <= count);
  return Array.from({ length: Math.floor(top / step + 1e-9) + 1 }, (_, i) => i * step);
}

function monthTicks(count) {
  const least = data.end / (30.4 * DAY_S) / count;
  const step = [1, 2, 3, 4, 6, 12].find((months) => months >= least) ?? 12 * Math.ceil(least / 12);
  const found = [];
  for (let month = 0, time; (time = timeOfDay(dateAt(0).getUTCFullYear(), month, 1)) <= data.end; month += step) {
    if (time >= 0) found.push([time, `${step < 12 ? monthText(dateAt(time)) : ""} ${dateAt(time).getUTCFullYear()}`.trim()]);
  }
  return found;
}

// Each tick's time and label, at most about `count` of them.
function timeTicks(count) {
  if (!hasCalendar) return ticks(data.end / data.timeUnit.seconds, count).map((tick) => tick * data.timeUnit.seconds).map((time) => [time, elapsedText(time)]);
  const steps = [1, 5, 15, 30, 60, 300, 900, 1800, ...[1, 2, 3, 6, 12, 24, 48, 96, 168, 336].map((hours) => 3600 * hours)];
  const step = steps.find((seconds) => data.end / seconds <= count);
  if (!step) return monthTicks(count);
  const [found, grain] = [[], 1000 * Math.min(step, DAY_S)];
  for (let time = (Math.ceil(startMs / grain) * grain - startMs) / 1000; time <= data.end; time += step) {
    const date = dateAt(time);
    found.push([time, hourText(date) === "00:00" ? dayText(date) : hourText(date)]);
  }
  return found;
}
