// A Leaflet map with the study's own base map. A line is a list of [lat, lon].

const ARROW_GAP_PIXELS = 70;
const MOST_ARROWS = 60;

class RoadMap {
  // `frame` is an empty element of the class "map". On a long page a plain wheel and one finger should scroll the
  // page, so there it takes Ctrl to zoom, and two fingers to move the map.
  constructor(frame, baseMap, { wheelZooms = false } = {}) {
    const dragging = wheelZooms || !matchMedia("(pointer: coarse)").matches;
    this.leaflet = L.map(frame, { zoomSnap: 0.25, maxZoom: 19, zoomAnimation: false, scrollWheelZoom: true, dragging });
    // With a mouse and a touch screen, only the mouse drags.
    frame.addEventListener("pointerdown", ({ pointerType }) => this.leaflet.dragging[wheelZooms || pointerType !== "touch" ? "enable" : "disable"](), { capture: true });
    frame.classList.toggle("in-page", !wheelZooms);
    this.leaflet.attributionControl.setPrefix(false).addAttribution("© OpenStreetMap contributors");
    L.control.scale({ imperial: false }).addTo(this.leaflet);
    // A trackpad's pinch arrives as a wheel with Ctrl.
    frame.addEventListener("wheel", (event) => wheelZooms || event.ctrlKey || event.stopPropagation(), { capture: true });
    const fitButton = element("button", { type: "button", className: "fit leaflet-bar", onclick: () => this.fit() }, "Fit");
    L.DomEvent.disableClickPropagation(fitButton);
    Object.assign(L.control({ position: "topleft" }), { onAdd: () => fitButton }).addTo(this.leaflet);
    // Paper shows the map at its size on the screen, and so with the same view.
    new ResizeObserver(() => {
      if (matchMedia("print").matches) return;
      frame.style.setProperty("--drawn-width", `${frame.offsetWidth}px`);
      frame.style.setProperty("--drawn-height", `${frame.offsetHeight}px`);
      this.leaflet.invalidateSize();
    }).observe(frame);

    const [first] = Object.values(baseMap.streets).flat();
    this.middleLon = first ? unpackLine(first)[0][1] : 0;
    this.drivesOnLeft = baseMap.drives_on_left;
    this.redraws = new Map();
    this.places = baseMap.places.map((place) => ({ ...place, point: this.placed(unpackLine(place.point))[0] }));
    this.roads = baseMap.roads.map((road) => {
      const lines = road.lines.map((line) => this.placed(unpackLine(line)));
      return { ...road, lines, bounds: L.latLngBounds(lines.flat()) };
    });
    this.streets = drawBaseMap(this, baseMap);
    this.fit(this.streets);
    this.leaflet.on("zoomend", () => this.redraws.forEach(({ redraw }) => redraw()));
  }

  // Keeps a network whole where it crosses the 180th meridian.
  placed(line) {
    return line.map(([lat, lon]) => [lat, lon - 360 * Math.round((lon - this.middleLon) / 360)]);
  }

  metresPerPixel() {
    return (156543 * Math.cos((this.leaflet.getCenter().lat * Math.PI) / 180)) / 2 ** this.leaflet.getZoom();
  }

  // Move to these lines, or back to those last given.
  fit(lines, maxZoom = 17) {
    if (lines) [this.bounds, this.maxZoom] = [L.latLngBounds(lines.flatMap((line) => this.placed(line))), maxZoom];
    this.leaflet.invalidateSize();
    if (this.bounds.isValid()) this.leaflet.fitBounds(this.bounds, { padding: [34, 34], maxZoom: this.maxZoom, animate: false });
    else this.leaflet.setView([0, 0], 2);
  }

  // Replace the overlay of this name. `layers` returns Leaflet layers, and is asked again at each zoom.
  show(name, layers) {
    const group = this.redraws.get(name)?.group ?? L.layerGroup().addTo(this.leaflet);
    const redraw = () => {
      group.clearLayers();
      for (const layer of layers()) group.addLayer(layer);
    };
    this.redraws.set(name, { group, redraw });
    redraw();
  }

  // Paths side by side, each `{ line, colour, label }`. One may be `chosen`, and the others then fade.
  showPaths(paths, chosen = null) {
    const gap = Math.min(3, 16 / paths.length);
    const labelled = (chosen ? [chosen] : paths).filter(({ label }) => label).map((path) => ({ ...path, spots: labelSpots(this, path, paths) }));
    this.show("paths", () => {
      const strands = paths.map((path, index) => L.polyline(this.shifted(path.line, (index - (paths.length - 1) / 2) * gap), {
        className: "route", color: path.colour, weight: path === chosen ? 5 : 3, opacity: chosen && path !== chosen ? 0.25 : 1, interactive: false,
      }));
      const [onTop] = strands.splice(Math.max(paths.indexOf(chosen), 0), 1);
      const taken = [];
      const labels = labelled.flatMap(({ label, colour, spots }) => {
        const spot = spots.find((each) => claimSpace(taken, this.leaflet.latLngToLayerPoint(each), 7 * Math.min(label.length, 30), 22));
        return spot ? [mapLabel(spot, label, "via", 600, `border-color: ${colour}`)] : [];
      });
      return onTop ? [...strands.reverse(), onTop, ...labels] : [];
    });
  }

  // Lines that stand out from all else, with arrows in their direction of travel.
  showDirected(lines, colour = INK) {
    this.show("directed", () => {
      const drawn = lines.filter((line) => line.length > 1).map((line) => this.shifted(line, 3));
      // Where lines overlap, each direction still gets only one row of arrows.
      const taken = [[], []];
      const arrows = drawn.flatMap((line) => this.arrows(line)).filter(({ at, angle }) => claimSpace(taken[+(angle > 0)], at, 40, 40));
      return [
        ...drawn.map((line) => L.polyline(line, { color: "#fff", weight: 9, interactive: false })),
        ...drawn.map((line) => L.polyline(line, { className: "directed", color: colour, weight: 5, interactive: false })),
        ...arrows.map(({ at, angle }) => mapLabel(this.leaflet.unproject(at), "", "arrow", 500, `--angle: ${angle}rad; background: ${colour}`)),
      ];
    });
  }

  // Evenly spaced pixels along a line, with its direction at each.
  arrows(line) {
    const points = line.map((point) => this.leaflet.project(point));
    const lengths = points.slice(1).map((end, index) => end.distanceTo(points[index]));
    const [ends, whole] = [summed(lengths), lengths.reduce((a, b) => a + b, 0)];
    const count = whole ? Math.min(Math.ceil(whole / ARROW_GAP_PIXELS), MOST_ARROWS) : 0;
    return Array.from({ length: count }, (_, number) => {
      const along = (whole * (number + 0.5)) / count;
      const index = ends.findIndex((end) => end >= along);
      const step = points[index + 1].subtract(points[index]);
      const at = points[index + 1].subtract(step.multiplyBy((ends[index] - along) / lengths[index]));
      return { at, angle: Math.atan2(step.y, step.x) };
    });
  }

  // Mark a trip's start and end as A and B. Either may be missing. With `onDrag(index, point)` they can be moved.
  showEnds(points, onDrag = null) {
    const options = { interactive: Boolean(onDrag), draggable: Boolean(onDrag) };
    const mark = (point, index) => mapLabel(this.placed([point])[0], "AB"[index], "end", 1000, "", options).on("dragend", ({ target }) => onDrag(index, target.getLatLng()));
    this.show("ends", () => points.flatMap((point, index) => (point ? [mark(point, index)] : [])));
  }

  // A line moved to the side that traffic keeps to, so that lines on one road lie beside each other. Bends too small to see would become loops.
  shifted(line, pixels) {
    const points = L.LineUtil.simplify(this.placed(line).map((point) => this.leaflet.project(point)), 1.5);
    const heading = (from, to) => to.subtract(from).divideBy(to.distanceTo(from) || 1);
    return points.map((point, i) => {
      const [a, b] = [heading(points[i - 1] ?? point, point), heading(point, points[i + 1] ?? point)];
      // A mitred corner, cut short where the line turns back on itself.
      const reach = (this.drivesOnLeft ? -pixels : pixels) / Math.max(1 + a.x * b.x + a.y * b.y, 0.7);
      return this.leaflet.unproject([point.x - (a.y + b.y) * reach, point.y + (a.x + b.x) * reach]);
    });
  }
}
