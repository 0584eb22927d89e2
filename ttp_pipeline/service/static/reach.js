// What can be reached from A in time.

const AREA_STYLES = {
  usual: { color: "#d55e00", weight: 1.5, dashArray: "4 4", fillOpacity: 0.1 },
  reliable: { color: "#0b5cad", weight: 2, fillOpacity: 0.25 },
};

// Returns the outlines. `reach` is null outside this view.
function showReach(map, reach) {
  const rings = (kind) => reach[kind].geometry.coordinates.map((polygon) => polygon.map((coordinates) => map.placed(fromGeoJson({ coordinates }))));
  map.show("reach", () => (reach ? Object.entries(AREA_STYLES).map(([kind, style]) => L.polygon(rings(kind), { ...style, className: `reach-${kind}`, interactive: false })) : []));
  if (!reach) return [];
  const road = (kind) => [swatch(AREA_STYLES[kind].color), strong(distance(1000 * reach[kind].road_km))];
  byId("summary").replaceChildren(
    `Within ${counted(reach.minutes, "minute")}, leaving at ${clock(reach.hour)} on ${DAY_NAMES[reach.day_type]}, a driver reached `,
    ...road("reliable"), " of road 19 times in 20, and ", ...road("usual"), " half of the time.", doubt(reach, reach.days) ?? "",
  );
  byId("evidence").textContent = `From ${counted(reach.departures, "departure")} in ${monthName(reach.month, "long")}, each by its fastest route, with ${percent(reach.observed_share)} of the road observed. Each direction of a road counts.`;
  return Object.keys(AREA_STYLES).flatMap((kind) => rings(kind).map(([outline]) => outline));
}
