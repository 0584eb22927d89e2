// Heat maps of day by hour.

const TIME_COLOURS = [[0, "#d7e6f4"], [0.35, "#f6d58e"], [0.7, "#d55e00"], [1, "#6e1414"]];

// `readings` are { date, hour, value }. A cell shows the mean of its readings.
function drawCalendar(plot, readings, daysOff, { format, suffix = "", ...scale }) {
  const span = (values) => Array.from({ length: Math.max(...values) - Math.min(...values) + 1 }, (_, i) => Math.min(...values) + i);
  const days = span(readings.map(({ date }) => dayNumber(date)));
  const hours = distinct(readings.map(({ hour }) => hour)).sort((a, b) => a - b);
  const cells = hours.map(() => days.map(() => []));
  for (const { date, hour, value } of readings) if (value !== null) cells[hours.indexOf(hour)][dayNumber(date) - days[0]].push(value);
  const z = cells.map((row) => row.map((values) => (values.length ? values.reduce((a, b) => a + b) / values.length : null)));
  const off = distinct(daysOff.map(dayNumber));
  return drawChart(plot, [{
    type: "heatmap", x: days, y: hours.map(clock), z, xgap: 1, ygap: 1, hoverongaps: false, ...scale,
    colorbar: { thickness: 10, outlinewidth: 0, tickformat: format, xpad: 4 },
    hovertemplate: `Day %{x}, %{y}: %{z:${format}}${suffix}<extra></extra>`,
  }], {
    hovermode: "closest",
    xaxis: { title: axisTitle(`Day${off.length ? ". Bars mark weekends and holidays" : ""}`), showline: false, tick0: 1, dtick: days.length > 12 ? 3 : 1 },
    yaxis: { type: "category", showgrid: false, tick0: 0, dtick: hours.length > 8 ? 4 : 1 },
    shapes: off.map((day) => ({ type: "rect", yref: "paper", x0: day - 0.5, x1: day + 0.5, y0: 1.01, y1: 1.03, fillcolor: MUTED, line: { width: 0 } })),
  });
}

const daysOff = ({ departures }) => distinct(departures.filter(({ day_type }) => day_type !== "working").map(({ date }) => date));

const datesOf = ({ departures }, hour) => distinct(departures.filter((departure) => departure.hour === hour).map(({ date }) => date));

// One journey's times, or the average's if `pair_id` is null. A time is null where the feed was all but silent.
function drawTimeCalendar(plot, data, pair_id) {
  const readings = rowsOf(data.journeys.tables.days, { pair_id }).flatMap(({ hour, by_date_s: times }) => datesOf(data, hour).map((date, index) => (
    { date, hour, value: times[index] === null ? null : times[index] / 60 }
  )));
  return drawCalendar(plot, readings, daysOff(data), { colorscale: TIME_COLOURS, format: ".3~r", suffix: " min" });
}

const drawCoverage = (data) => drawCalendar(
  byId("coverage"),
  data.instants.map((instant) => ({ ...instant, value: instant.observed_share })),
  daysOff(data),
  { colorscale: [[0, "#d55e00"], [0.5, "#f3e3bd"], [1, "#0b5cad"]], zmin: 0, zmax: 1, format: ".0%" },
);
