// The streets, water and names of base_map.py.

const STREET_STYLES = {
  local: { color: "#d9dee5", weight: 0.9 },
  minor: { color: "#c6cdd6", weight: 1.3 },
  major: { color: "#b4bcc8", weight: 1.9 },
};
// A place is named once the map is closer than this many metres per pixel.
const PLACE_SCALES = { city: Infinity, town: 900, borough: 120, suburb: 60, village: 60 };
const SMALL_PLACE_SCALE = 12;
const ROAD_SCALES = [Infinity, 30, 5];
const MOST_ROAD_LABELS = 40;

// Returns the streets' lines.
function drawBaseMap(map, { streets, lakes, shores }) {
  const { leaflet } = map;
  leaflet.createPane("base").style.zIndex = 250;
  const still = { renderer: L.canvas({ pane: "base" }), interactive: false };
  const lines = (packed) => packed.map((line) => map.placed(unpackLine(line)));
  L.polygon(lines(lakes), { ...still, stroke: false, fillColor: "#c3ddf0", fillOpacity: 1 }).addTo(leaflet);
  L.polyline(lines(shores), { ...still, color: "#a3c9e6", weight: 1.6 }).addTo(leaflet);
  const drawn = Object.entries(STREET_STYLES).flatMap(([tier, style]) => {
    const some = lines(streets[tier]);
    L.polyline(some, { ...still, ...style }).addTo(leaflet);
    return some;
  });

  const labels = L.layerGroup().addTo(leaflet);
  leaflet.on("moveend", () => {
    labels.clearLayers();
    const taken = [];
    for (const label of [...placeLabels(map, taken), ...roadLabels(map, taken)]) label.addTo(labels);
  });
  return drawn;
}

function placeLabels(map, taken) {
  const [view, scale] = [map.leaflet.getBounds(), map.metresPerPixel()];
  return map.places
    .filter(({ class: kind, point }) => scale <= (PLACE_SCALES[kind] ?? SMALL_PLACE_SCALE) && view.contains(point))
    .filter(({ name, point }) => claimSpace(taken, map.leaflet.latLngToContainerPoint(point), 7 * name.length + 30, 42))
    .map(({ name, class: kind, point }) => mapLabel(point, name, `place ${kind}`, -1000));
}

// Each road in view is named once, along its longest straight stretch that has room, the main roads first.
function roadLabels(map, taken) {
  const { leaflet } = map;
  const [view, scale, frame] = [leaflet.getBounds(), map.metresPerPixel(), L.bounds([12, 12], leaflet.getSize().subtract([12, 12]))];
  const labels = [];
  for (const { name, tier, lines, bounds } of map.roads) {
    if (labels.length === MOST_ROAD_LABELS) break;
    if (scale > ROAD_SCALES[tier] || !view.intersects(bounds)) continue;
    const width = 6 * name.length;
    const stretches = lines.flatMap((line) => {
      const points = L.LineUtil.simplify(line.map((point) => leaflet.latLngToContainerPoint(point)), 4);
      return points.slice(1).map((end, index) => L.LineUtil.clipSegment(points[index], end, frame, false)).filter(Boolean);
    }).map(([a, b]) => ({ middle: a.add(b).divideBy(2), length: a.distanceTo(b), angle: Math.atan((b.y - a.y) / (b.x - a.x)) }));
    const spot = stretches.filter(({ length }) => length > Math.max(0.55 * width, 24)).sort((a, b) => b.length - a.length)
      .find(({ middle, angle }) => claimSpace(taken, middle, width * Math.cos(angle) + 14, width * Math.abs(Math.sin(angle)) + 14));
    if (spot) labels.push(mapLabel(leaflet.containerPointToLatLng(spot.middle), name, "road", -1000, `--angle: ${spot.angle}rad`));
  }
  return labels;
}

// Note a label's box in `taken`, unless it would touch one that is there.
function claimSpace(taken, { x, y }, width, height) {
  const box = L.bounds([x - width / 2, y - height / 2], [x + width / 2, y + height / 2]);
  return !taken.some((other) => other.overlaps(box)) && taken.push(box) > 0;
}

// The text goes in as a node: Leaflet would read a string as HTML.
function mapLabel(point, text, className, zIndexOffset = 0, style = "", options = {}) {
  const icon = L.divIcon({ className: "map-label", iconSize: [0, 0], html: element("span", { className, style }, text) });
  return L.marker(point, { icon, zIndexOffset, interactive: false, keyboard: false, ...options });
}
