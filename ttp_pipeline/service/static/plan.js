// Planning ahead: the advice, when to leave, the routes and the trip through the day. The service computes every figure.

const DAY_NAMES = { working: "working days", weekend: "weekends", holiday: "holidays" };
const FEWEST_DAYS = 5;

const duration = (seconds) => (Math.abs(seconds) < 59.5 ? `${+seconds.toFixed(Math.abs(seconds) < 10 ? 1 : 0)}\u00a0s` : `${(seconds / 60).toFixed(1)}\u00a0min`);
const hourOf = (time) => +time.slice(0, 2) + time.slice(3, 5) / 60;
const ofDay = (rows, day) => rows.find((row) => row.day_type === day);
const routeName = (label, number) => (label ? `via ${label}` : `route ${number}`);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Draws the paths and fills their table. `describe(path)` gives a row's `details` and `figures`.
function showRoutes(map, table, paths, describe, { firstStandsOut = false } = {}) {
  const routes = paths.map((path, index) => ({
    line: fromGeoJson(path.geometry), colour: pathColour(index), label: path.label, name: capitalised(routeName(path.label, index + 1)), ...describe(path),
  }));
  const choose = (route) => map.showPaths(routes, route ?? (firstStandsOut ? routes[0] : null));
  choose(null);
  fillRouteTable(table, routes, choose);
}

// Why an answer from so many days is only a rough guide, if it is.
function doubt({ is_thin }, days) {
  if (days < FEWEST_DAYS) return warning(` This rests on only ${counted(days, "day")}, so it is a rough guide.`);
  return is_thin ? warning(" This rests on few readings, so it is a rough guide.") : null;
}

function showPlan(map, trip, day, hours) {
  const [advice, best] = [ofDay(trip.advice, day), ofDay(trip.reliability, day)];
  const days = Math.max(...trip.departures.filter(({ day_type }) => day_type === day).map((row) => row.days));
  const when = `On ${DAY_NAMES[day]} at ${clock(trip.hour)}, go ${trip.paths[advice.rank - 1].label ? "" : "by "}`;
  byId("summary").replaceChildren(
    when, strong(routeName(trip.paths[advice.rank - 1].label, advice.rank)), " and allow ", strong(duration(advice.allow_s)),
    `${doubt(advice, days) ? "" : " to be on time 19 times in 20"}. It typically takes ${duration(advice.typical_s)}.`, doubt(advice, days) ?? "",
  );
  showLeave(trip.leave, days);
  showCost(trip.closure, day);
  byId("routes-heading").textContent = `Route, in ${monthName(trip.month)}`;
  showRoutes(map, byId("routes"), trip.paths, (path) => {
    const times = ofDay(path.reliability, day);
    return {
      details: [distance(path.length_m), path.rank === advice.rank && "advised"],
      figures: [duration(times.p50_s), duration(times.p95_s), percent(times.win_share)],
    };
  });
  const test = trip.errors.find(({ split }) => split === "test");
  byId("evidence").textContent = [
    `From ${counted(best.departures, "departure")} in ${monthName(trip.month, "long")}, with ${percent(best.observed_share)} of the distance observed.`,
    advice.is_cautious ? "The advice is cautious, since no earlier advice could be checked." : "",
    test ? `On days that played no part in choosing these routes, the best of them trailed the fastest possible by ${duration(test.mean_error_s)} on average.` : "",
  ].join(" ");
  return drawDay(trip, day, hours);
}

function showLeave(leave, days) {
  if (!leave) return byId("leave").replaceChildren(question().get("arrive") ? "no hour with readings is early enough." : "");
  return byId("leave").replaceChildren(
    "leave by ", strong(leave.leave_at), leave.leave_at > leave.arrive_by ? " the day before." : ".", doubt(leave, days) ?? "",
    leave.is_latest ? "" : " A later start might do, but that hour has no readings.",
  );
}

function showCost(closure, day) {
  const cost = closure && ofDay(closure.by_day_type, day);
  byId("cost").replaceChildren(...(cost ? [
    `On ${DAY_NAMES[day]} this adds `, strong(duration(cost.mean_lost_s)), ` on average, and ${duration(cost.max_lost_s)} at worst.`, small(closure.note),
  ] : []));
}

async function drawDay(trip, day, hours) {
  const rows = trip.departures.filter((row) => row.day_type === day);
  const [plot, x] = [byId("by-time"), rows.map(({ leave }) => hourOf(leave))];
  const trace = (key, name, style) => ({
    x, y: rows.map((row) => row[key] / 60), text: rows.map(({ leave }) => leave), mode: "lines",
    hovertemplate: `${name} at %{text}: %{y:.1f} min<extra></extra>`, ...style,
  });
  await drawChart(plot, [
    trace("p50_s", "Typical", { line: { color: pathColour(0), width: 2 } }),
    trace("allow_s", "Allow", { line: { width: 0 }, fill: "tonexty", fillcolor: "#0b5cad2b" }),
  ], {
    xaxis: { range: [0, 24], ...HOUR_TICKS, unifiedhovertitle: { text: " " } },
    yaxis: { title: axisTitle("Minutes") },
    margin: { l: 40, r: 18, t: 6, b: 22 },
    shapes: [{ ...shade(trip.hour, trip.hour + 1), fillcolor: "#ffe9b8" }],
  });
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [{ x: at }] }) => {
    const apart = (hour) => 12 - Math.abs(12 - Math.abs(hour - Math.floor(at)));
    const hour = hours.reduce((a, b) => (apart(b) < apart(a) ? b : a));
    ask({ hour });
    if (apart(hour)) byId("hour-note").textContent = `The study did not solve ${clock(Math.floor(at))}. The nearest hour that it did is ${clock(hour)}.`;
  });
}
