// What is scrolled or folded on a screen is laid out whole on paper.
const ROWS_ON_A_SHEET = 28; // two fit a page

function layOutForPaper() {
  const sheets = byId("printed-timeline");
  byId("printed-lists").replaceChildren(...(isPrinting() ? allSeries.map(listTable) : []));
  sheets.replaceChildren();
  if (!isPrinting()) return;
  const firsts = Array.from({ length: Math.ceil(sensorCount / ROWS_ON_A_SHEET) }, (_, sheet) => sheet * ROWS_ON_A_SHEET);
  for (const first of firsts) element("canvas", sheets).style.height = `${HEAD + ROW * Math.min(ROWS_ON_A_SHEET, sensorCount - first)}px`;
  firsts.forEach((first, sheet) => paintTimeline(sheets.children[sheet], ROW * first));
}
