// Reads a typed time, date or round. Each reader gives the seconds into the run, or null if the text is not its kind.
const UNITS_S = [[/^(s|secs?|seconds?)$/, 1], [/^(m|mins?|minutes?)$/, 60], [/^(h|hrs?|hours?)$/, 3600], [/^(d|days?)$/, DAY_S], [/^(w|weeks?)$/, 7 * DAY_S]];
const TIME_EXAMPLES = [...(hasCalendar ? [dateAt(data.end / 2).toISOString().slice(0, -8).replace("T", " ")] : []), elapsedText(data.end / 2), `round ${roundAt(data.end / 2)}`];

class BadTime extends Error {}

function readRound(text) {
  const round = text.match(/^r(?:ound)? ?(\d+)$/)?.[1];
  if (round === undefined) return null;
  if (round < 1 || round > data.rounds) throw new BadTime(`There is no round ${round}. They count from 1, and this run has ${whole(data.rounds)}.`);
  return (round - 1) * data.round;
}

// "90 min" or "3 d 4 h". A bare number is in the unit of the clock.
function readDuration(text) {
  if (/^\d*\.?\d+$/.test(text)) return text * data.timeUnit.seconds;
  const part = /(\d*\.?\d+(?:e\d+)?) ?([a-z]+) ?/g;
  const seconds = [...text.matchAll(part)].reduce((sum, [, number, unit]) => sum + number * UNITS_S.find(([names]) => names.test(unit))?.[1], 0);
  return text.replace(part, "") || Number.isNaN(seconds) ? null : seconds;
}

// The midnight of "2026-10-25", "25 Oct 2026" or "Oct 25". With no year, the first such day of the run.
function readDay(text) {
  const parts = (
    text.match(/^(?<year>\d{4})[-/](?<month>\d\d?)[-/](?<day>\d\d?)$/) ??
    text.match(/^(?:[a-z]{3},? )?(?<day>\d\d?) (?<month>[a-z]{3,})(?: (?<year>\d{4}))?$/) ??
    text.match(/^(?<month>[a-z]{3,}) (?<day>\d\d?)(?:,? (?<year>\d{4}))?$/)
  )?.groups;
  const month = parts && (parts.month > 0 ? parts.month - 1 : MONTHS.findIndex((name) => name.toLowerCase().startsWith(parts.month)));
  if (!(month >= 0)) return null;
  if (!hasCalendar) throw new BadTime(`This run has no dates, since its scenario has no start. Try ${TIME_EXAMPLES.join(" or ")}.`);
  const years = parts.year ? [Number(parts.year)] : [0, 1, 2, 3, 4].map((later) => dateAt(0).getUTCFullYear() + later);
  const days = years.map((year) => timeOfDay(year, month, Number(parts.day))).filter((time) => dateAt(time).getUTCMonth() === month);
  if (!days.length) throw new BadTime("The calendar has no such day.");
  return days.find((time) => time > -DAY_S) ?? days[0];
}

// A day, a time of day, or both. A time of day alone is on the day that is shown; with no calendar it is the time elapsed.
function readDate(text, now) {
  const [, day, hours, minutes, seconds = 0] = text.match(/^(?:(.*?)(?:t|,? ))?(\d+):([0-5]\d)(?::([0-5]\d))?$/) ?? [null, text];
  const clock = hours === undefined ? 0 : 3600 * hours + 60 * minutes + Number(seconds);
  if (!day && !hasCalendar) return clock;
  const midnight = day ? readDay(day) : (dateAt(now).setUTCHours(0, 0, 0, 0) - startMs) / 1000;
  if (midnight === null || clock > DAY_S) return null;
  return hours === undefined && midnight > -DAY_S ? Math.max(0, midnight) : midnight + clock; // a run may start late in its first day
}

function readTime(typed, now) {
  const text = typed.trim().toLowerCase().replace(/\s+/g, " ").replace(/(?<=\d),(?=\d{3}(?!\d))/g, "");
  const time = readRound(text) ?? readDuration(text) ?? readDate(text, now);
  if (time === null) throw new BadTime(`“${typed}” is not a time. Try ${TIME_EXAMPLES.join(" or ")}.`);
  const slack = 5e-4 * data.end; // the end is shown to four figures
  if (time < 0 || time > data.end + slack) throw new BadTime(`“${typed}” is outside the run, which lasts from ${timeText(0)} to ${timeText(data.end)}.`);
  return Math.min(time, data.end);
}
