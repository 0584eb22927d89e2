// The paper's four figures. Each value is [mean, low, high].

function setUpErrors(data) {
  const boxes = data.method_order.map((name) => {
    const { label, colour } = data.methods[name];
    const box = element("input", { type: "checkbox", checked: true, value: name });
    byId("method-legend").append(element("label", {}, box, swatch(colour), label));
    return box;
  });
  const redraw = () => drawErrors(data, boxes.filter((box) => box.checked).map((box) => box.value));
  byId("errors").addEventListener("change", redraw);
  return redraw();
}

function drawErrors(data, methods) {
  const k = Number(byId("error-k").value);
  const hour = byId("error-hour").value === "" ? null : Number(byId("error-hour").value);
  const when = hour === null ? "all hours" : clock(hour);
  const atHour = data.by_hour.filter((row) => row.hour === hour);
  const error = { value: "error_s", unit: "s", title: "Mean error, s" };
  const byK = { rows: atHour, x: (row) => row.k, xTitle: "k, the number of paths", scope: when, hasWhiskers: true };
  const figures = {
    "error-by-hour": {
      ...error, rows: data.by_hour.filter((row) => row.k === k && row.hour !== null),
      x: (row) => row.hour, xTitle: "Hour of the day", scope: `k = ${k}`,
    },
    "error-by-day": {
      ...error, rows: data.by_day.filter((row) => row.k === k && row.hour === hour),
      x: (row) => dayNumber(row.date), xTitle: "Day of the month", scope: `k = ${k}, ${when}`,
      shadedDays: daysOff(data).map(dayNumber),
    },
    "error-by-k": { ...error, ...byK },
    "solve-by-k": { ...byK, value: "solve_ms", unit: "ms", title: "Mean solve time, ms" },
  };
  return Promise.all(Object.entries(figures).map(([id, figure]) => {
    byId(`${id}-scope`).textContent = figure.scope;
    const series = methods
      .map((name) => ({ ...data.methods[name], rows: figure.rows.filter((row) => row.method === name) }))
      .filter(({ rows }) => rows.length);
    const xs = distinct(figure.rows.map(figure.x)).sort((a, b) => a - b);
    const valueAxis = { type: "linear", rangemode: "tozero", title: axisTitle(figure.title) };
    return xs.length > 1 ? drawLines(byId(id), series, figure, xs, valueAxis) : drawBars(byId(id), series, figure, valueAxis);
  }));
}

function hoverText([mean, low, high], unit) {
  const short = (value) => +value.toPrecision(3);
  return `${short(mean)} ${unit}` + (low === null ? "" : ` (${short(low)} to ${short(high)})`);
}

const whiskers = (values) => ({
  symmetric: false,
  thickness: 1,
  array: values.map(([mean, , high]) => (high ?? mean) - mean),
  arrayminus: values.map(([mean, low]) => mean - (low ?? mean)),
});

function drawLines(plot, series, { x, xTitle, value, unit, hasWhiskers, shadedDays = [] }, xs, yaxis) {
  const bands = series.map(({ rows, colour }) => {
    const ranged = rows.filter((row) => row[value][1] !== null);
    const back = [...ranged].reverse();
    return {
      x: [...ranged, ...back].map(x),
      y: [...ranged.map((row) => row[value][2]), ...back.map((row) => row[value][1])],
      mode: "none", fill: "toself", fillcolor: `${colour}1c`, hoverinfo: "skip",
    };
  });
  const lines = series.map(({ rows, label, colour, symbol }) => ({
    x: rows.map(x), y: rows.map((row) => row[value][0]), name: label, mode: "lines+markers",
    line: { color: colour, width: 1.8 }, marker: { symbol, size: 5.5 },
    text: rows.map((row) => hoverText(row[value], unit)), hovertemplate: "%{text}",
    error_y: { ...whiskers(rows.map((row) => row[value])), visible: Boolean(hasWhiskers), color: `${colour}80`, width: 3 },
  }));
  const tickvals = xs.length <= 10 ? xs : xs.filter((_, index) => index % Math.ceil(xs.length / 9) === 0);
  const xaxis = { type: "linear", title: axisTitle(xTitle), tickvals };
  const shapes = shadedDays.filter((day) => xs.includes(day)).map((day) => shade(day - 0.5, day + 0.5));
  return drawChart(plot, [...(hasWhiskers ? [] : bands), ...lines.reverse()], { xaxis, yaxis, shapes });
}

// One hour, day or k makes no line, so the methods stand side by side.
function drawBars(plot, series, { value, unit }, xaxis) {
  const values = series.map(({ rows }) => rows[0][value]);
  const bars = {
    type: "bar", orientation: "h", width: 0.6, y: series.map(({ label }) => label), x: values.map(([mean]) => mean),
    marker: { color: series.map(({ colour }) => colour) },
    error_x: { ...whiskers(values), color: INK },
    hovertext: values.map((each) => hoverText(each, unit)), hoverinfo: "text",
  };
  return drawChart(plot, [bars], {
    hovermode: "y",
    xaxis: { ...xaxis, showgrid: true },
    yaxis: { type: "category", autorange: "reversed", showgrid: false, ticklabelstandoff: 6 },
  });
}
