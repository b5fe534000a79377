// The gaps, deaths, failures and visits: a list of each, and buttons that step through it.
const ofKind = (kind) => data.events.filter((event) => event.kind === kind);
const fewOf = (names) => names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${whole(names.length - 3)} others` : "");
const frameFrom = (time) => lastAtMost(data.times, time) + (data.times[lastAtMost(data.times, time)] < time);
let stepped = null; // the series and the place in it, while the replay stands there

function gapNews({ time, until }) {
  const isKept = data.times[frameFrom(time)] === time;
  const short = isKept ? data.targets.id.filter((_, target) => statusAt(frameFrom(time), target) === SHORT) : [];
  const ending = until === data.end ? "to the end of the run" : `until ${timeText(until)}`;
  return `for ${durationText(until - time)}, ${ending}${short.length && data.hasTargets ? `; ${fewOf(short)} short at first` : ""}`;
}

function visitNews({ time }) {
  const done = [["battery_replaced", "a new battery for"], ["sensor_replaced", "replaced"]].flatMap(([kind, words]) => {
    const names = eventsBetween(time / SAME_INSTANT - 1e-9, time).filter((event) => event.kind === kind).map((event) => data.sensors.id[event.sensor]);
    return names.length ? [`${words} ${names.join(", ")}`] : [];
  });
  return done.join("; ") || (data.totals.told > data.events.length ? "the crew came" : "nothing was replaced");
}

const allSeries = [
  { name: "gap", key: "g", items: data.gaps.map(([time, until]) => ({ time, until })), total: data.gaps.length, news: gapNews },
  { name: "death", key: "d", items: data.events.filter((event) => event.isDeath), total: data.totals.death },
  { name: "failure", key: "f", items: ofKind("failed"), total: data.totals.failed },
  { name: "visit", key: "v", items: visits, total: data.totals.visit, news: visitNews },
  { name: "run-out", key: "o", items: ofKind("depleted").filter((event) => !event.isDeath), total: data.totals.empty },
  { name: "recharge", key: "r", items: recharges, total: data.totals.recharged },
].filter(({ items }) => items.length).map((series) => ({ news, ...series }));

function titleOf({ name, items, total }) {
  return `${items.length < total ? `The first ${whole(items.length)} of ` : ""}${whole(total)} ${name}${total > 1 ? "s" : ""}`;
}

// The place before or after the replay's time, or -1. What happens at the very start or end can be reached from there.
function placeBeside(series, way) {
  if (stepped?.series === series) return series.items[stepped.place + way] ? stepped.place + way : -1;
  const now = stepped ? stepped.series.items[stepped.place].time : moment.time;
  if (way > 0) return series.items.findIndex(({ time }) => time > now * SAME_INSTANT || !now);
  return series.items.findLastIndex(({ time }) => time * SAME_INSTANT < now || now === data.end);
}

// It leaves a pinned choice alone.
function stepTo(series, place) {
  if (place < 0) return;
  const { time, sensor } = series.items[place];
  previewed = sensor >= 0 ? sensorThing(sensor) : null;
  if (previewed && !pinned) reveal(previewed);
  jump(data.times[frameFrom(time)], { series, place });
}

const stepThrough = (series, way) => stepTo(series, placeBeside(series, way));

function listTable(series) {
  const table = document.createElement("table");
  element("caption", table, titleOf(series));
  const body = element("tbody", table);
  series.items.forEach((item, place) => {
    const row = element("tr", body);
    element("td", row, whole(place + 1));
    Object.assign(element("button", element("td", row), timeText(item.time)), { className: "more", tabIndex: -1 });
    element("td", row, series.news(item));
  });
  return table;
}

// One list at a time, made when it is opened.
function toggleList(opening) {
  const list = byId("happenings");
  list.series = list.series === opening ? null : opening;
  list.hidden = !list.series;
  list.replaceChildren(...(list.series ? [listTable(list.series)] : []));
  list.scrollTop = 0;
  for (const series of allSeries) byId(`list-${series.name}`).setAttribute("aria-expanded", series === list.series);
  showSteps();
  keepStoryInView();
}

function showSteps() {
  for (const series of allSeries) {
    byId(`previous-${series.name}`).setAttribute("aria-disabled", placeBeside(series, -1) < 0);
    byId(`next-${series.name}`).setAttribute("aria-disabled", placeBeside(series, 1) < 0);
  }
  const list = byId("happenings");
  list.current?.removeAttribute("aria-current");
  byId("step").textContent = "";
  if (!stepped) return;
  const { series, place } = stepped;
  const item = series.items[place];
  byId("step").textContent = `${series.name} ${whole(place + 1)} of ${whole(series.total)}, at ${timeText(item.time)}: ${series.news(item)}.`;
  if (list.series !== series) return;
  list.current = list.querySelector("tbody").rows[place];
  list.current.setAttribute("aria-current", true);
  const top = list.current.getBoundingClientRect().top - list.getBoundingClientRect().top;
  if (top < 0 || top + list.current.offsetHeight > list.clientHeight) list.scrollTop += top - list.clientHeight / 2;
}

for (const series of allSeries) {
  const group = Object.assign(element("span", byId("steppers")), { className: "stepper" });
  for (const [part, text, title, act] of [
    ["previous", "‹", `Previous ${series.name} (Shift+${series.key.toUpperCase()})`, () => stepThrough(series, -1)],
    ["list", titleOf(series), "List them", () => toggleList(series)],
    ["next", "›", `Next ${series.name} (${series.key.toUpperCase()})`, () => stepThrough(series, 1)],
  ]) {
    const button = Object.assign(element("button", group, text), { id: `${part}-${series.name}`, title, onclick: act });
    button.setAttribute(...(part === "list" ? ["aria-expanded", false] : ["aria-label", title]));
  }
}
byId("happenings").addEventListener("click", ({ target, currentTarget }) => {
  if (target.closest("tr")) stepTo(currentTarget.series, target.closest("tr").sectionRowIndex);
});
