// The table behind a plot, or a table of the page, as a CSV file that the reader's spreadsheet opens.

function namedValues(axis, place) {
  if (axis.names.length) return column(place).map((at) => axis.names[at]);
  if (!DATA.columns[place].times) return column(place);
  return column(place).map((time) => (axis.by_month ? time.slice(0, 7) : time.replace("T", " ")));
}

function chartRows(chart) {
  const lines = chart.series.flatMap((series) =>
    series.kind === "Band" ? [series.low, series.high].map((y, side) => ({ x: series.x, y, name: series.bounds[side], labels: [] })) : [series],
  );
  const hasLabels = lines.some((line) => line.labels.length);
  if (lines.length > 1 && !hasLabels && lines.every((line) => line.x === lines[0].x)) {
    const columns = lines.map((line) => column(line.y));
    const header = [chart.x.label, ...lines.map((line) => `${chart.y.label}: ${line.name}`)];
    return [header, ...namedValues(chart.x, lines[0].x).map((x, row) => [x, ...columns.map((own) => own[row])])];
  }
  const rows = lines.flatMap((line) => {
    const y = column(line.y);
    return namedValues(chart.x, line.x).map((x, row) => [line.name, x, y[row], ...(hasLabels ? [line.labels[row]] : [])]);
  });
  return [[DATA.words.series, chart.x.label, chart.y.label, ...(hasLabels ? [DATA.words.point] : [])], ...rows];
}

function heatmapRows(heatmap) {
  return [[heatmap.label, ...heatmap.x.names], ...rowsOf(heatmap).map((row, at) => [heatmap.y.names[at], ...row])];
}

function mapRows(map) {
  const columns = [map.latitude, map.longitude, ...map.colourings.map((one) => one.values)].map(column);
  const header = [DATA.words.site, DATA.words.latitude, DATA.words.longitude, ...map.colourings.map((one) => one.label)];
  return [header, ...map.sites.map((site, row) => [site, ...columns.map((own) => own[row])])];
}

function tableRows(table) {
  const content = (cell) => {
    const text = cell.textContent;
    if (!cell.matches("td.n")) return text;
    if (text === "–") return null;
    return /^[-+]?[\d.,]+%?$/.test(text) ? { figure: text.replaceAll(FORMAT.thousands, "") } : text;
  };
  return [...table.rows].map((row) => [...row.cells].map(content));
}

function csvField(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return String(value).replace(".", FORMAT.decimal);
  // The apostrophe keeps a spreadsheet from running a name as a formula.
  return value.figure ?? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}

function download(button) {
  const element = button.closest("figure")?.querySelector(".plot");
  const plot = element && DATA.plots[element.dataset.plot];
  const rows = plot
    ? { Chart: chartRows, Heatmap: heatmapRows, Map: mapRows }[plot.kind](plot)
    : tableRows(button.closest(".table").querySelector("table"));
  const separator = FORMAT.decimal === "," ? ";" : ",";
  const text = rows.map((row) => row.map(csvField).join(separator) + "\r\n").join("");
  const heading = button.closest("article, section").querySelector("h2, h3").textContent;
  const name = `${heading} ${plot?.title ?? ""}`.match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 100) ?? "windscen";
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })); // the mark tells Excel of UTF-8
  link.download = `${name}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
