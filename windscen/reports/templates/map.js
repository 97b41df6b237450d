// The map of parts/maps.py, on plain axes of longitude and latitude: Plotly's own maps fetch their outlines.

const LEAST_SPAN_DEGREES = 7;
const SITE_COLOURS = [[0, "#fde725"], [0.25, "#5ec962"], [0.5, "#21918c"], [0.75, "#3b528b"], [1, "#440154"]];

function backdropTrace(series) {
  const trace = { x: column(series.x), y: column(series.y), hoverinfo: "skip", showlegend: false };
  if (series.mark !== "dots") return { ...trace, mode: "lines", line: { color: series.colour, width: series.size } };
  const marker = { color: series.colour, size: 4, symbol: "square" };
  return { ...trace, mode: "markers+text", marker, text: series.labels, textposition: "middle right", textfont: { size: 10, color: "#56616c" } };
}

function viewOf(values) {
  const [low, high] = extent(values);
  const half = Math.max(1.4 * (high - low), LEAST_SPAN_DEGREES) / 2;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

function siteTraces(map, colouring, chosen) {
  const [x, y, capacity, values] = [map.longitude, map.latitude, map.capacity, colouring.values].map(column);
  const largest = extent(capacity)[1];
  const widest = values.length > 30 ? 14 : 18;
  const dots = (keep, marker, more) => {
    const rows = values.map((_, row) => row).filter((row) => keep(values[row]));
    const own = (list) => rows.map((row) => list[row]);
    const size = own(capacity).map((mw) => (mw > 0 ? 6 + widest * Math.sqrt(mw / largest) : 9));
    const isChosen = own(map.codes).map((code) => chosen.includes(code));
    const line = { color: isChosen.map((is) => (is ? "#d9631e" : "#56616c")), width: isChosen.map((is) => (is ? 3 : 0.6)) };
    const [customdata, text] = [own(map.codes), own(map.sites).map(asText)];
    return { x: own(x), y: own(y), customdata, text, mode: "markers", marker: { size, line, opacity: 0.9, ...marker(own) }, ...more };
  };
  if (DATA.columns[colouring.values].texts) {
    const groups = [...new Set(values)].sort();
    return groups.map((group, at) => {
      const symbol = ["circle", "square", "diamond", "triangle-up"][Math.floor(at / map.palette.length) % 4];
      const marker = () => ({ color: map.palette[at % map.palette.length], symbol });
      return dots((value) => value === group, marker, { name: asText(group || DATA.words.no_value), hovertemplate: "%{text}" });
    });
  }
  const colorbar = { thickness: 12, outlinewidth: 0, len: 0.7, separatethousands: true, exponentformat: "none" };
  return [
    dots((value) => value === null, () => ({ color: "white" }), { name: DATA.words.no_value, hovertemplate: "%{text}" }),
    dots((value) => value !== null, (own) => ({ color: own(values), colorscale: SITE_COLOURS, colorbar, showscale: values.length > 1 }), {
      showlegend: false,
      hovertemplate: `%{text}<br>%{marker.color:${hoverFormat(colouring.values)}}<extra></extra>`,
    }),
  ];
}

// `chosen` are the codes of the sites to mark.
function mapFigure(map, colouring, chosen) {
  const [longitudes, latitudes] = [map.longitude, map.latitude].map((place) => viewOf(column(place)));
  const stretch = 1 / Math.cos((Math.PI * (latitudes[0] + latitudes[1])) / 360);
  const layout = {
    xaxis: { visible: false, range: longitudes },
    yaxis: { visible: false, range: latitudes, scaleanchor: "x", scaleratio: stretch },
    margin: { l: 0, r: 0, t: 0, b: 0 },
    // A group that the reader has hidden must not hide the dots of the next colouring.
    legend: { x: 0, y: 1, bgcolor: "rgba(255,255,255,0.8)", uirevision: `colouring ${colouring}` },
    hovermode: "closest",
  };
  return [[...map.backdrop.map(backdropTrace), ...siteTraces(map, map.colourings[colouring], chosen)], layout];
}
