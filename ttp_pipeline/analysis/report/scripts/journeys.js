// One pair at one hour: its advice, its routes in a table, and its times through the month.

class JourneyView {
  // `onRoute` hears which route the reader picked.
  constructor(data, onRoute) {
    Object.assign(this, { data, onRoute, pairs: data.journeys.pairs });
    byId("pair").append(...this.pairs.map(({ pair_id, name }) => new Option(name, pair_id)));
    byId("hour").append(...distinct(data.journeys.tables.paths.hour).sort((a, b) => a - b).map((hour) => new Option(clock(hour), hour)));
    byId("pair").onchange = byId("hour").onchange = () => ask({ ...NOTHING_SHOWN, ...this.asked() }, "journey");
    this.redraw = whenChanged(() => this.draw());
  }

  asked() {
    return { journey: byId("pair").value, at: byId("hour").value };
  }

  // Until the reader picks one, it is the worst journey of the chosen days and hours.
  show(asked) {
    const worst = document.querySelector("[data-day-type]:not([hidden]) a[data-journey]")?.dataset ?? {};
    selectOr(byId("pair"), asked.get("journey") ?? worst.journey);
    this.pair = this.pairs[byId("pair").selectedIndex];
    this.hour = Number(selectOr(byId("hour"), asked.get("at") ?? asked.get("hour") ?? worst.at));
    return this.redraw(this.pair, this.hour, dayType());
  }

  draw() {
    const { data, pair, hour } = this;
    const own = (table, wanted) => rowsOf(data.journeys.tables[table], { pair_id: pair.pair_id, hour, ...wanted });
    const [[best], [figures]] = [own("times", { rank: null }), own("journey_figures", { day_type: dayType() })];
    this.figures = figures;
    this.routes = own("paths").map((path, index) => {
      const { fastest = "0%", mean, p95 } = own("route_figures", { day_type: dayType(), rank: path.rank })[0] ?? {};
      return {
        ...path,
        ...own("times", { rank: path.rank })[0],
        line: summed(data.journeys.routes[path.route]).flatMap((edge) => unpackLine(data.journeys.edges[edge])),
        name: `Route ${index + 1}${figures?.advised_rank === index + 1 ? " (advised)" : ""}`,
        colour: pathColour(index),
        details: [path.label && `via ${path.label}`, distance(path.length_m), path.is_spare && "a spare"],
        figures: dayType() ? [fastest, mean ?? "", p95 ?? ""] : [path.win],
      };
    });
    const drawChosen = (chosen) => best && drawTimes(data, hour, { ...best, ...own("days")[0] }, this.routes, chosen);
    fillRouteTable(byId("paths"), this.routes, (route) => {
      this.onRoute(route);
      drawChosen(route);
    });
    if (!best) return null;
    byId("journey-facts").replaceChildren(...this.advice());
    byId("journey-hindsight").textContent = figures ? [
      this.routes.length > 1 ? `With hindsight, taking whichever route turned out fastest each time, the average was ${figures.mean}.` : "",
      `${figures.observed} of the distance had an observed time, over ${counted(figures.departures, "departure")}.`,
    ].join(" ") : "";
    byId("journey-times-scope").textContent = `leaving at each quarter hour from ${clock(hour)}. Weekends and holidays are shaded`;
    return Promise.all([drawChosen(null), drawTimeCalendar(byId("journey-calendar"), data, pair.pair_id)]);
  }

  advice() {
    if (!dayType()) return [];
    const [figures, when] = [this.figures, `On ${dayTypeName()} at ${clock(this.hour)}`];
    if (!figures?.allow) return [`${when} there is no advice for this journey.`];
    const { label } = this.routes[figures.advised_rank - 1];
    return [
      `${when}, take route ${figures.advised_rank}${label ? `, via ${label},` : ""} and allow `, strong(figures.allow), `. It typically takes ${figures.typical}.`,
      figures.is_thin ? warning(" This rests on few readings.") : "",
    ];
  }

  subject() {
    const more = element("a", { href: "#one-journey", className: "hint" }, "Its routes and days");
    return { key: this.pair, lines: this.routes.map(({ line }) => line), facts: [strong(this.pair.name), ", from A to B. ", ...this.advice(), " ", more, "."] };
  }
}

function drawTimes(data, hour, best, paths, chosen) {
  const [departures, dates] = [data.departures.filter((departure) => departure.hour === hour), datesOf(data, hour)];
  const isBlank = departures.map(({ date }) => best.by_date_s[dates.indexOf(date)] === null);
  const x = departures.map(({ date, clock: time }, index) => `${dayName(date)} ${time}` + (
    // The hour that the clocks repeat in autumn would otherwise fold onto itself.
    departures.findIndex((other) => other.date === date && other.clock === time) < index ? ", again" : ""
  ));
  const timed = paths[0].times_s ? paths : [{ ...best, name: "The day's fastest route", colour: INK }];
  const traces = timed.map((path) => ({
    x, y: summed(path.times_s).map((seconds, index) => (isBlank[index] ? null : seconds / 60)), name: path.name,
    mode: x.length > 24 ? "lines" : "lines+markers", line: { color: path.colour, width: path === (chosen ?? timed[0]) ? 2.2 : 1.3 },
    opacity: timed.includes(chosen) && path !== chosen ? 0.25 : 1, hovertemplate: "%{y:.1f} min",
  }));
  const first = (date) => departures.findIndex((each) => each.date === date);
  const ticked = dates.filter((_, index) => index % Math.ceil(dates.length / (byId("journey-times").clientWidth / 36)) === 0);
  return drawChart(byId("journey-times"), traces.reverse(), {
    xaxis: {
      type: "category", title: axisTitle("Day of the month"), tickangle: 0, ticks: "outside", tickcolor: "#b5bec9",
      tickvals: ticked.map((date) => x[first(date)]), ticktext: ticked.map(dayNumber), unifiedhovertitle: { text: "%{x}" },
    },
    yaxis: { title: axisTitle("Minutes") },
    shapes: daysOff({ departures }).map((date) => shade(first(date) - 0.5, departures.findLastIndex((each) => each.date === date) + 0.5)),
  });
}
