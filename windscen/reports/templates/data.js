"use strict";
// The page's data, as parts/plot_data.py packs it.

const DATA = JSON.parse(document.getElementById("data").textContent);
const FORMAT = DATA.locale.format;

function column(place) {
  const packed = DATA.columns[place];
  const scale = 10 ** packed.places;
  return packed.times ?? packed.texts ?? packed.whole.map((value) => (value === null ? null : value / scale));
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

// The number that a table's cell starts with, or NaN.
function numberIn(text) {
  return parseFloat(text.replaceAll(FORMAT.thousands, "").replace(FORMAT.decimal, "."));
}

function rowsOf(heatmap) {
  const [values, width] = [column(heatmap.values), heatmap.x.names.length];
  return heatmap.y.names.map((_, row) => values.slice(row * width, (row + 1) * width));
}
