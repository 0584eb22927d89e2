// A corridor's speed along its length and through the day.

const SPEED_COLOURS = TIME_COLOURS.map(([at, colour]) => [1 - at, colour]).reverse();

function setUpCorridors({ corridors }) {
  const scanned = corridors.filter(({ scans }) => Object.keys(scans).length);
  if (!byId("corridor")) return () => null;
  byId("corridor").append(...scanned.map(({ name, corridor_id }) => new Option(name, corridor_id)));
  byId("corridor").onchange = ({ target }) => ask({ ...NOTHING_SHOWN, corridor: target.value }, "corridor");
  const draw = whenChanged(drawScan);
  return (asked) => {
    const worst = document.querySelector("#corridors [data-day-type]:not([hidden]) a[data-corridor]")?.dataset.corridor;
    selectOr(byId("corridor"), asked.get("corridor") ?? worst);
    return draw(scanned[byId("corridor").selectedIndex], dayType());
  };
}

function drawScan({ scans }, day) {
  const stretches = scans[day];
  const quarters = Array.from({ length: 96 }, (_, quarter) => quarter);
  const time = (quarter) => `${clock(quarter >> 2).slice(0, 3)}${String(15 * (quarter % 4)).padStart(2, "0")}`;
  byId("speed-scan-scope").textContent = `in km/h on ${dayTypeName()}. Traffic runs up the chart. A blank part was not measured`;
  return drawChart(byId("speed-scan"), [{
    type: "heatmap", x: [...quarters, 96].map((quarter) => quarter / 4), y: [0, ...stretches.map(({ to_m }) => to_m / 1000)],
    z: stretches.map((stretch) => quarters.map((quarter) => stretch.speeds_kph[stretch.quarters.indexOf(quarter)] ?? null)),
    text: stretches.map(({ road }) => quarters.map((quarter) => `${plotText(road ?? "A road with no name")}, ${time(quarter)}`)),
    colorscale: SPEED_COLOURS, hoverongaps: false, hovertemplate: "%{text}: %{z} km/h<extra></extra>", colorbar: { thickness: 10, outlinewidth: 0, xpad: 4 },
  }], {
    hovermode: "closest",
    xaxis: { ...HOUR_TICKS, tickangle: 0 },
    yaxis: { title: axisTitle("Kilometres from its start"), showgrid: false },
  });
}
