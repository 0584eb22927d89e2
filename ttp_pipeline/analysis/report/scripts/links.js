// The feed's links, coloured by their delay, their reliability, how often they were observed, or how sure their match is.

const UNMATCHED = { label: "Not matched", colour: "#c2185b" };
// A link takes the first class whose test it passes. Later classes are drawn on top.
const LINK_CLASSES = {
  confidence: [
    { label: "0.9 to 1", colour: "#0b5cad", has: (value) => value >= 0.9 },
    { label: "0.7 to 0.9", colour: "#56b4e9", has: (value) => value >= 0.7 },
    { label: "0.5 to 0.7", colour: "#e6b422", has: (value) => value >= 0.5 },
    { label: "Under 0.5", colour: "#d55e00", has: () => true },
  ],
  coverage: [
    { label: "Observed under 1% of the time", colour: "#bcc4cf", weight: 1, has: (value) => value < 0.01 },
    { label: "1% to 20%", colour: "#d55e00", has: (value) => value < 0.2 },
    { label: "20% to 50%", colour: "#e6b422", has: (value) => value < 0.5 },
    { label: "50% to 80%", colour: "#56b4e9", has: (value) => value < 0.8 },
    { label: "80% or more", colour: "#0b5cad", has: () => true },
  ],
  lottr: [
    { label: "Too few readings", colour: "#8b95a3", has: (value) => value === null },
    { label: "Under 1.25", colour: "#0b5cad", has: (value) => value < 1.25 },
    { label: "1.25 to 1.5", colour: "#e6b422", has: (value) => value < 1.5 },
    { label: "1.5 or more: unreliable", colour: "#d55e00", has: () => true },
  ],
};

// Classes of the share of all delay, in halves of the worst link's, so that the map agrees with the table of bottlenecks.
function delayClasses(worst) {
  const [high, middle, low] = [2, 4, 8].map((part) => +(worst / part).toPrecision(1));
  const text = (share) => `${+(100 * share).toPrecision(1)}%`;
  return [
    { label: "Not driven, or few readings", colour: "#bcc4cf", weight: 1, has: (value) => value === null },
    { label: `Under ${text(low)} of all delay`, colour: "#7fb2dc", has: (value) => value < low || !value },
    { label: `${text(low)} or more`, colour: "#e6b422", weight: 3, has: (value) => value < middle },
    { label: `${text(middle)} or more`, colour: "#d55e00", weight: 3.6, has: (value) => value < high },
    { label: `${text(high)} or more`, colour: "#8c1414", weight: 4.4, has: () => true },
  ];
}

class LinkLayer {
  constructor(map, data, onClick) {
    Object.assign(this, { map, data, onClick, renderer: L.canvas({ tolerance: 5 }) });
    this.all = data.links.map((link) => ({ ...link, line: unpackLine(link.line) }));
  }

  // A national feed may reach far beyond the roads that the journeys use.
  extent() {
    const choices = [this.all.filter((link) => link.is_driven), this.all.filter((link) => link.is_matched)];
    return choices.find((links) => links.length)?.map(({ line }) => line) ?? [...this.map.streets, ...this.all.map(({ line }) => line)];
  }

  // Colours the links by one of their figures, or hides them if `measure` is empty. Returns the legend.
  show(measure) {
    const hour = scopeHour();
    const scope = this.data.delays.find(({ day_type, hours }) => day_type === dayType() && (hour === null ? !hours.length : hours.includes(hour)));
    for (const link of this.all) link.delay = null;
    for (const [place, delay, delayShare, tripDelay] of scope?.links ?? []) Object.assign(this.all[place], { delay, delayShare, tripDelay, is_driven: true });
    const scale = measure === "delay" ? delayClasses(Math.max(0, ...this.all.map(({ delay }) => delay))) : LINK_CLASSES[measure] ?? [];
    const classOf = (link) => (link.is_matched ? scale.find(({ has }) => has(link[measure])) : UNMATCHED);
    const classes = [...scale, ...(measure === "confidence" ? [UNMATCHED] : [])]
      .map((each) => ({ ...each, links: this.all.filter((link) => classOf(link) === each) }))
      .filter((each) => each.links.length);
    const numbered = (measure === "delay" ? scope?.bottlenecks ?? [] : []).map((id) => this.all.find(({ link_id }) => link_id === id));
    this.map.show("links", () => [
      ...classes.flatMap((each) => each.links.filter(({ line }) => line.length).map((link) => this.layer(link, each))),
      ...this.numbers(numbered),
    ]);
    return classes.map(({ label, colour, links }) => element("span", {}, swatch(colour), `${label} `, small(`(${links.length.toLocaleString("en")})`)));
  }

  layer(link, { colour, weight = 2.2 }) {
    const style = { renderer: this.renderer, color: colour };
    const layer = link.line.length === 1
      ? L.circleMarker(this.map.placed(link.line)[0], { ...style, radius: 3, weight: 1 })
      // Shifted, or the two directions of a road would hide each other.
      : L.polyline(this.map.shifted(link.line, weight / 2 + 0.2), { ...style, ...(link.is_matched ? { weight } : { weight: 1.2, dashArray: "2 4" }) });
    return layer.on("click", () => this.onClick(link));
  }

  // Each number stands on its link's own side of the road, and steps aside for a lower one.
  numbers(links) {
    const taken = [];
    return links.flatMap((link, index) => {
      if (!link?.line.length) return [];
      const spots = [14, 34, 54].map((pixels) => L.LineUtil.polylineCenter(this.map.shifted(link.line, pixels), L.CRS.EPSG3857));
      const spot = spots.find((each) => claimSpace(taken, this.map.leaflet.latLngToLayerPoint(each), 18, 18)) ?? spots[0];
      return [mapLabel(spot, String(index + 1), "place-number", 800 - 30 * index, "", { interactive: true }).on("click", () => this.onClick(link))];
    });
  }

  facts(link) {
    const lengths = [
      link.matched_length_m && `${distance(link.matched_length_m)} on the map`,
      link.published_length_m && `${distance(link.published_length_m)} in the feed`,
    ].filter(Boolean);
    const isDoubtful = link.is_matched && link.confidence < this.data.doubtful_confidence;
    const match = link.is_matched ? `Its match has confidence ${link.confidence.toFixed(2)}` : `It is not matched (${words(link.reason)})`;
    return [
      strong([link.road ?? "A road with no name", link.heading].filter(Boolean).join(", ")), `, link ${[link.link_id, ...lengths].join(", ")}. `,
      link.delay === null ? "" : `It ${link.tripDelay ? `delays a trip by ${link.tripDelay}, and ` : ""}has ${link.delayShare} of all delay. `,
      `It was observed in ${percent(link.coverage)} of the quarter hours. `,
      link.lottr ? `Its LOTTR is ${link.lottr.toFixed(2)}. ` : "",
      element("span", { className: isDoubtful ? "warning" : "" }, `${match}${isDoubtful ? ", so its times may belong to another road" : ""}.`),
    ];
  }
}
