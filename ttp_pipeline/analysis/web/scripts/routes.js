// A journey's routes: their colours, where their labels stand, and their table.

const PATH_COLOURS = ["#0b5cad", "#d55e00", "#009e73", "#b85c9e", "#c99700", "#56b4e9", "#7a4b2a", "#6a3fb5", "#7f8c1e", "#c2185b"];
const pathColour = (index) => PATH_COLOURS[index % PATH_COLOURS.length];

// At this zoom a pixel is about a metre.
const FINE_ZOOM = 16;
const finePoints = (map, line) => map.placed(line).map((point) => map.leaflet.project(point, FINE_ZOOM));
const sampled = (values, count) => values.filter((_, index) => index % Math.ceil(values.length / count) === 0);

function gapToLines(point, lines) {
  let least = Infinity;
  for (const line of lines) {
    for (let index = 1; index < line.length; index++) least = Math.min(least, L.LineUtil.pointToSegmentDistance(point, line[index - 1], line[index]));
  }
  return least;
}

// The middles of a line's stretches that run along one of `map.roads`. A stretch that only crosses it has an end far off.
function spotsOnRoad(map, line, road) {
  const [points, lines] = [finePoints(map, line), road.lines.map((each) => finePoints(map, each))];
  const near = road.bounds.pad(0.05);
  const stretches = points.slice(1).map((end, index) => ({ ends: [points[index], end], middle: end.add(points[index]).divideBy(2) }))
    .map((stretch) => ({ ...stretch, spot: map.leaflet.unproject(stretch.middle, FINE_ZOOM), length: stretch.middle.distanceTo(stretch.ends[0]) }))
    .filter(({ spot, length }) => length && near.intersects(spot.toBounds(60)));
  return sampled(stretches, 300)
    .filter(({ ends, middle, length }) => [middle, ...ends].every((point) => gapToLines(point, lines) < Math.min(length / 2, 30)))
    .map(({ spot }) => spot);
}

// Where a path's label may stand: on the road that it names, and first where the other paths are farthest away.
function labelSpots(map, path, paths) {
  const road = map.roads.find(({ name }) => name === path.label) ?? map.roads.find(({ name }) => path.label.startsWith(`${name} and `));
  const others = paths.filter((other) => other !== path).map(({ line }) => finePoints(map, sampled(line, 400)));
  const spots = road ? sampled(spotsOnRoad(map, path.line, road), 40) : [];
  return spots
    .map((spot, index) => ({ spot, merit: Math.min(gapToLines(map.leaflet.project(spot, FINE_ZOOM), others), 1e6) - Math.abs(index - spots.length / 2) }))
    .sort((a, b) => b.merit - a.merit).map(({ spot }) => spot);
}

// Each route is `{ name, colour, details, figures }`. Its button shows it alone: `choose` gets the route, or null for all.
function fillRouteTable(table, routes, choose) {
  const rows = routes.map((route) => {
    const button = element("button", { type: "button", className: "plain", ariaPressed: false }, swatch(route.colour), route.name);
    const row = element(
      "tr", {},
      element("td", {}, button, small(route.details.filter(Boolean).join(", "))),
      ...route.figures.map((text) => element("td", { className: "number" }, text)),
    );
    row.onclick = () => {
      const isChosen = button.ariaPressed !== "true";
      for (const other of table.querySelectorAll("button")) other.ariaPressed = isChosen && other === button;
      choose(isChosen ? route : null);
    };
    return row;
  });
  table.tBodies[0].replaceChildren(...rows);
}
