// The average journey from month to month, and its change since the last.

function drawTrend({ trend, month }, day, hour) {
  const rows = trend.filter((row) => row.day_type === day && row.hour === hour);
  const when = hour === null ? "over all solved hours" : `leaving from ${clock(hour)}`;
  byId("trend-scope").textContent = `${dayTypeName()}, ${when}, on each day's fastest route${rows.length > 1 ? "" : ". Only one month has such days so far"}`;
  const trace = (column, name, color, symbol) => ({
    x: rows.map((row) => monthName(row.month)), y: rows.map((row) => row[column] / 60), name, mode: "lines+markers",
    line: { color }, marker: { symbol, size: rows.map((row) => (row.month === month ? 11 : 6)) }, hovertemplate: "%{y:.1f} min",
  });
  return drawChart(byId("trend"), [trace("p95_s", "19 in 20 took under", "#d55e00", "diamond"), trace("mean_s", "Average", "#0b5cad", "circle")], {
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { type: "category" },
    yaxis: { title: axisTitle("Minutes"), rangemode: "tozero" },
  });
}

function drawHourChanges({ hour_changes }, day) {
  const rows = hour_changes.filter((row) => row.day_type === day && !row.is_thin);
  byId("hour-changes").parentElement.hidden = !rows.length;
  if (!rows.length) return null;
  byId("hour-changes-scope").textContent = `${dayTypeName()}. A grey bar is no clear change, and an hour with few readings has none`;
  const ranges = rows.map((row) => [row.change_s, row.change_low_s, row.change_high_s]);
  return drawChart(byId("hour-changes"), [{
    type: "bar", x: rows.map((row) => clock(row.hour)), y: rows.map((row) => row.change_s), error_y: { ...whiskers(ranges), color: INK, width: 2 },
    marker: { color: rows.map((row) => (!row.is_clear ? "#c6cdd6" : row.change_s > 0 ? "#d55e00" : "#0b5cad")) },
    hovertext: ranges.map((range) => hoverText(range, "s")), hoverinfo: "text",
  }], { xaxis: { type: "category", nticks: 7, tickangle: 0 }, yaxis: { title: axisTitle("Seconds slower"), zeroline: true } });
}
