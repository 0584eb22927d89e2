// Closing and reopening roads.

const REACH_PIXELS = 14;
const CLOSURE_KEYS = ["close", "close_at"];

// The second click of a double click would undo or repeat the first.
const isRepeat = ({ originalEvent }) => originalEvent.detail > 1;

// `lines` are the routes on the map, and `closures` those in force. A point must lie on the road if `isClick`.
async function closeRoadAt(map, at, lines, closures, isClick) {
  const onRoute = isClick ? pointOnRoute(map, lines, at) : null;
  const point = pointText(onRoute ?? at);
  try {
    const road = await fetchJson("api/road", { at: point });
    if (isClick && !pointOnRoute(map, road.lines.map(fromGeoJson), onRoute ?? at)) throw new Error("No road of the study's network is there.");
    const isClosed = road.edge_ids.every((edge) => closures.some((closure) => closure.road?.edge_ids.includes(edge)));
    if (!isClosed) ask({ close_at: distinct([...question().getAll("close_at"), point]) });
  } catch (error) {
    showProblem({ message: error.message });
  }
}

// Where to close a road that was chosen by name: where the first of the routes that uses it does, or else at its middle.
function closingPoint(map, road, lines) {
  const longest = road.lines.reduce((a, b) => (b.length > a.length ? b : a));
  const spots = [...lines, longest].map((line) => spotsOnRoad(map, line, road)).find((some) => some.length);
  return spots?.[spots.length >> 1] ?? L.latLng(longest[0]);
}

// Each closure is `{ key, value, road }`: its part of the address, and what the service says that it closes.
function showClosures(map, closures) {
  const reopen = ({ key, value }) => {
    if (byId("closed").contains(document.activeElement)) byId("close").focus({ preventScroll: true });
    ask({ [key]: question().getAll(key).filter((other) => other !== value) });
  };
  const lines = ({ road }) => (road?.lines ?? []).map(fromGeoJson);
  map.show("closed", () => closures.flatMap((closure) => {
    const point = closure.key === "close_at" ? pointOf(closure.value) : lines(closure)[lines(closure).length >> 1]?.[0];
    return [
      L.polyline(lines(closure).map((line) => map.placed(line)), { className: "closed-road", color: "#c62828", weight: 5, dashArray: "1 8", interactive: false }),
      ...(point ? [mapLabel(map.placed([point])[0], "×", "barrier", 1000, "", { interactive: true, title: "Reopen" }).on("click", (event) => isRepeat(event) || reopen(closure))] : []),
    ];
  }));
  byId("closures").hidden = !closures.length;
  byId("closed").replaceChildren(...closures.map((closure) => element(
    "li", {},
    element("span", {}, `Closed: ${closure.road?.road ?? (closure.key === "close" ? `link ${closure.value}` : "a road with no name")}`, small(!closure.road ? "" : closure.road.lines.length > 1 ? " both ways" : " one way")),
    element("button", { type: "button", className: "button", onclick: () => reopen(closure) }, "Reopen"),
  )));
}

// Routes are drawn beside their roads, so a click on one could be nearer to the opposite carriageway.
function pointOnRoute(map, lines, click) {
  const at = map.leaflet.project(click);
  let best = { point: null, gap: REACH_PIXELS };
  for (const line of lines) {
    const points = map.placed(line).map((point) => map.leaflet.project(point));
    points.slice(1).forEach((end, index) => {
      // A little away from the corners, which may be junctions with other roads.
      const [start, point] = [points[index], L.LineUtil.closestPointOnSegment(at, points[index], end)];
      const inside = point.multiplyBy(0.9).add(start.add(end).multiplyBy(0.05));
      if (point.distanceTo(at) < best.gap) best = { point: map.leaflet.unproject(inside), gap: point.distanceTo(at) };
    });
  }
  return best.point;
}
