// The page's controls.

const LEAST_ROWS_TO_SORT = 4;
const placeChoice = document.getElementById("place");
const colouringChoice = document.getElementById("colouring");
const mapElement = document.querySelector(".map .plot");
const views = [...document.querySelectorAll(".view")];
let markedSites = [];

function drawPlot(element) {
  const plot = DATA.plots[element.dataset.plot];
  if (plot.kind === "Map") return draw(element, mapFigure(plot, colouringChoice.selectedIndex, markedSites));
  return draw(element, plot.kind === "Heatmap" ? heatmapFigure(plot) : chartFigure(plot));
}

// Only what is on show is drawn, and again only when its width has changed.
function drawShown() {
  const due = [...document.querySelectorAll(".plot")].filter(
    (element) => element.clientWidth && element.clientWidth !== element.layout?.width,
  );
  return Promise.all(due.map(drawPlot));
}

function show(view) {
  for (const other of views.filter((one) => !one.hidden && one !== view)) {
    other.querySelectorAll(".js-plotly-plot").forEach((element) => Plotly.purge(element));
    other.hidden = true;
  }
  view.hidden = false;
  placeChoice.value = view.id;
  drawShown();
}

// The address names the view, so that it can be sent to someone.
function choose(view) {
  history.replaceState(null, "", `#${view.id}`);
  markedSites = DATA.views[views.indexOf(view)].codes;
  if (mapElement?.layout) drawPlot(mapElement);
  show(view);
}

function goTo(view) {
  choose(view);
  document.getElementById("explore").scrollIntoView();
}

function viewAt(hash) {
  return views.find((view) => `#${view.id}` === hash);
}

function sortBy(heading) {
  const table = heading.closest("table");
  const isFigure = heading.matches(".n");
  const order = heading.ariaSort ? heading.ariaSort === "descending" : !isFigure;
  const sign = order ? 1 : -1;
  // Dates that start with the day or the month would not sort as text.
  const text = (row) => row.cells[heading.cellIndex].dataset.time ?? row.cells[heading.cellIndex].textContent;
  const compare = (a, b) => {
    if (!isFigure) return sign * a.localeCompare(b, document.documentElement.lang, { numeric: true });
    const [x, y] = [numberIn(a), numberIn(b)];
    return Number.isNaN(x) || Number.isNaN(y) ? Number.isNaN(x) - Number.isNaN(y) : sign * (x - y);
  };
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort((a, b) => compare(text(a), text(b))));
  table.querySelectorAll("th").forEach((other) => (other.ariaSort = null));
  heading.ariaSort = order ? "ascending" : "descending";
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-download], [data-step], th[tabindex], a[href^='#view-']");
  if (!target) return;
  if (target.dataset.download) download(target);
  else if (target.dataset.step) {
    const count = placeChoice.options.length;
    const option = placeChoice.options[(placeChoice.selectedIndex + Number(target.dataset.step) + count) % count];
    choose(document.getElementById(option.value));
  } else if (target.matches("th")) sortBy(target);
  else {
    event.preventDefault();
    goTo(viewAt(target.hash));
  }
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("th[tabindex]")) sortBy(event.target);
});
for (const table of document.querySelectorAll("table")) {
  if (table.tBodies[0].rows.length >= LEAST_ROWS_TO_SORT) {
    table.querySelectorAll("th").forEach((heading) => (heading.tabIndex = 0));
  }
}
placeChoice?.addEventListener("change", () => choose(document.getElementById(placeChoice.value)));
colouringChoice?.addEventListener("change", () => drawPlot(mapElement));
addEventListener("hashchange", () => viewAt(location.hash) && goTo(viewAt(location.hash)));
addEventListener("resize", drawShown);
for (const [moment, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(moment, () => {
    document.body.classList.toggle("printing", isPrinting);
    drawShown();
  });
}

if (viewAt(location.hash)) goTo(viewAt(location.hash));
else if (views.length) show(views[0]);
drawShown();
mapElement?.on?.("plotly_click", (event) => {
  const code = event.points[0].customdata;
  const at = DATA.views.findIndex((view) => view.level === "site" && view.codes[0] === code);
  if (at >= 0) goTo(views[at]);
});
