// Paints the page, and again whenever its theme or its size changes.
function repaint() {
  palette = isDark() ? DARK : LIGHT;
  drawLegends();
  if (pinned?.isSensor) bringOntoTimeline(pinned.index);
  draw();
}

if (hasCalendar) {
  const firstGap = data.gaps.length ? `; the first gap on ${dateText(data.gaps[0][0])}` : "";
  byId("dates").textContent = `${dateText(0)} to ${dateText(data.end)}, in the site's local time${firstGap}`;
}
for (const picture of pictures) picture.addEventListener("load", drawField);
byId("watchable")?.addEventListener("change", repaint);
window.addEventListener("resize", draw);
window.addEventListener("restyled", repaint);
window.addEventListener("restyled", layOutForPaper);
repaint();
