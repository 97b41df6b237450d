// The charts of parts/charts.py, as Plotly's traces and layouts.

const GRID = "#e6e9ec";
const WARM = [[0, "#fff7ec"], [0.35, "#fdbb84"], [0.7, "#e1562f"], [1, "#7f0000"]];
const DIVERGING = [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]];
const IS_TOUCH_SCREEN = matchMedia("(pointer: coarse)").matches;
const FEW_MONTHS = 6;
const MOST_TICK_LETTERS = 16;

// Plotly reads some HTML tags in any text that it shows.
function asText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// A digit fewer than the table has is enough to read.
function hoverFormat(place) {
  return `,.${Math.max(DATA.columns[place].places - 1, 0)}~f`;
}

// `places` are the columns that are drawn along the axis.
function axisLayout(axis, places) {
  const layout = {
    title: { text: asText(axis.label), standoff: 6 },
    automargin: true,
    gridcolor: GRID,
    zerolinecolor: "#c8ced4",
    separatethousands: true,
    exponentformat: "none",
    rangemode: axis.from_zero ? "tozero" : "normal",
  };
  if (axis.names.length) {
    const names = axis.names.map(asText);
    return { ...layout, type: "category", categoryorder: "array", categoryarray: names };
  }
  if (DATA.columns[places[0]]?.times) {
    const isFewMonths = axis.by_month && new Set(places.flatMap(column)).size <= FEW_MONTHS; // Plotly would tick weeks
    return { ...layout, type: "date", dtick: isFewMonths ? "M1" : undefined, hoverformat: axis.by_month ? "%b %Y" : `%a ${FORMAT.date} %H:%M` };
  }
  if (axis.log) return { ...layout, type: "log", dtick: 1, hoverformat: ".3~r" };
  const own = { ...layout, type: "linear", dtick: axis.step };
  if (!places.length) return own;
  const place = places.reduce((a, b) => (DATA.columns[b].places > DATA.columns[a].places ? b : a)); // the finest
  // Whole numbers along an axis may be years, which take no separator.
  const isWhole = DATA.columns[place].places === 0;
  return { ...own, separatethousands: !axis.along || !isWhole, hoverformat: axis.along && isWhole ? "d" : hoverFormat(place) };
}

function positions(axis, place) {
  return axis.names.length ? column(place).map((at) => asText(axis.names[at])) : column(place);
}

function bandTraces(band, chart) {
  const format = hoverFormat(band.high);
  const shared = { x: positions(chart.x, band.x), mode: "lines", line: { width: 0 }, showlegend: false };
  const [low, high] = [column(band.low), column(band.high)];
  const hovertemplate = `%{customdata:${format}} – %{y:${format}}`;
  const hover = { ...shared, y: high, customdata: low, name: asText(band.name), hovertemplate };
  // A closed shape for each unbroken stretch, since Plotly would fill across a gap.
  const outline = { x: [], y: [] };
  for (let first = 0, at = 0; at <= low.length; at++) {
    if (at < low.length && low[at] !== null) continue;
    const x = shared.x.slice(first, at);
    outline.x = outline.x.concat(x, [...x].reverse(), [null]);
    outline.y = outline.y.concat(high.slice(first, at), low.slice(first, at).reverse(), [null]);
    first = at + 1;
  }
  return [{ ...shared, ...outline, fill: "toself", fillcolor: "rgba(31,111,178,0.16)", hoverinfo: "skip" }, hover];
}

function seriesTrace(series, chart, inLegend) {
  const [entry, colour] = [series.legend ?? series.name, series.colour];
  const trace = {
    x: positions(chart.x, series.x),
    y: column(series.y),
    name: asText(entry || series.name),
    legendgroup: entry,
    showlegend: entry !== "" && !inLegend.has(entry),
    opacity: series.opacity,
    text: series.labels.length ? series.labels.map(asText) : undefined,
  };
  inLegend.add(entry);
  if (series.mark === "bars") return { ...trace, type: "bar", marker: { color: colour } };
  if (series.mark === "dots") return { ...trace, mode: "markers", marker: { color: colour, size: series.size ?? 6 } };
  if (series.mark === "stems") {
    const stems = { symmetric: false, array: trace.y.map(() => 0), arrayminus: trace.y, width: 0, color: colour };
    return { ...trace, mode: "markers", marker: { color: colour }, error_y: stems, hovertemplate: "%{text}<extra></extra>" };
  }
  return {
    ...trace,
    mode: series.mark === "line+dots" || trace.x.length === 1 ? "lines+markers" : "lines",
    marker: { size: 4 },
    hoverinfo: series.legend && series.legend !== series.name ? "skip" : "all",
    line: {
      color: colour,
      width: series.size ?? 1.8,
      dash: series.mark === "dashes" ? "5px,3px" : "solid",
      shape: series.mark === "steps" ? "hvh" : "linear",
    },
  };
}

function guideLayout(chart, traces) {
  const line = { type: "line", layer: "below", line: { color: "#56616c", width: 1, dash: "dot" } };
  if (chart.guide === undefined) return {};
  if (chart.guide !== "diagonal") {
    return { shapes: [{ ...line, xref: "paper", x0: 0, x1: 1, y0: chart.guide, y1: chart.guide }] };
  }
  const [low, high] = extent(traces.flatMap((trace) => [...trace.x, ...trace.y]));
  return Number.isFinite(low) ? { shapes: [{ ...line, x0: low, y0: low, x1: high, y1: high }] } : {};
}

function chartFigure(chart) {
  const inLegend = new Set();
  const traces = chart.series.flatMap((series) =>
    series.kind === "Band" ? bandTraces(series, chart) : [seriesTrace(series, chart, inLegend)],
  );
  const first = chart.series[0] ?? {};
  const sharesX = chart.series.every((series) => series.x === first.x && !["dots", "stems"].includes(series.mark));
  const layout = {
    xaxis: axisLayout({ ...chart.x, along: true }, chart.series.map((series) => series.x)),
    yaxis: axisLayout(chart.y, chart.series.map((series) => series.y ?? series.high)),
    hovermode: sharesX || DATA.columns[first.x].times ? "x unified" : "closest",
    barmode: chart.stacked ? "stack" : "group",
    showlegend: chart.series.length > 1,
    ...guideLayout(chart, traces),
  };
  return [traces, layout];
}

function shortened(name) {
  return name.length > MOST_TICK_LETTERS ? `${name.slice(0, MOST_TICK_LETTERS - 1)}…` : name;
}

function heatmapFigure(heatmap) {
  const axis = (own) => {
    const step = Math.ceil(own.names.length / 12);
    const tickvals = own.names.map((_, at) => at).filter((at) => at % step === 0);
    const ticktext = tickvals.map((at) => asText(shortened(own.names[at])));
    return { title: { text: asText(own.label), standoff: 6 }, automargin: true, showgrid: false, zeroline: false, tickvals, ticktext };
  };
  const [zmin, zmax] = heatmap.span ?? [0, extent(column(heatmap.values))[1] || 1];
  const trace = {
    type: "heatmap",
    z: rowsOf(heatmap),
    text: heatmap.y.names.map((row) => heatmap.x.names.map((name) => asText(`${row} × ${name}`))),
    hovertemplate: `%{text}<br>%{z:${hoverFormat(heatmap.values)}}<extra></extra>`,
    hoverongaps: false,
    zmin,
    zmax: Number.isFinite(zmax) ? zmax : 1,
    colorscale: zmin < 0 ? DIVERGING : WARM,
    colorbar: { title: { text: asText(heatmap.label), side: "right" }, thickness: 10, outlinewidth: 0 },
  };
  return [[trace], { xaxis: axis(heatmap.x), yaxis: { ...axis(heatmap.y), autorange: "reversed" } }];
}

function draw(element, [traces, layout]) {
  const shared = {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 10, r: IS_TOUCH_SCREEN ? 28 : 10, t: 26, b: 10 }, // there, the buttons always show
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2530" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: 11 } },
    hoverlabel: { namelength: -1 },
    modebar: { orientation: "v" },
    // On a touch screen a drag scrolls the page, until the reader picks a plot's zoom button.
    dragmode: IS_TOUCH_SCREEN ? false : "zoom",
    uirevision: "kept", // the reader's zoom outlasts a redrawing
  };
  return Plotly.react(element, traces, { ...shared, ...layout }, {
    locale: "page",
    locales: { page: DATA.locale },
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  });
}
