// The one map. It shows what the address names: a journey, corridor, link or road, or else all the links by colour.

const NOTHING_SHOWN = { journey: null, at: null, corridor: null, link: null, road: null, place: null };

class Explorer {
  constructor(data) {
    this.data = data;
    this.map = new RoadMap(byId("map"), data.base_map);
    this.links = new LinkLayer(this.map, data, ({ link_id }) => ask({ ...NOTHING_SHOWN, link: link_id }));
    this.journey = data.journeys.pairs.length ? new JourneyView(data, (route) => this.pickRoute(route)) : null;
    this.move = whenChanged(() => this.map.fit(this.subject.lines, this.subject.maxZoom));

    byId("link-colour").onchange = ({ target }) => ask({ colour: target.value, journey: null, at: null });
    document.addEventListener("click", (event) => {
      const link = event.target.closest('a[href="#map-panel"]');
      if (!link) return;
      event.preventDefault();
      this.go({ ...link.dataset });
    });
    const things = this.searchable();
    const box = new NameBox("search", {
      find: (text) => named(things, text),
      pick: ({ name, asks }) => {
        box.input.value = name;
        this.go(asks);
      },
    });
  }

  searchable() {
    const { journeys, corridors, links } = this.data;
    const roads = distinct([...this.map.roads.map(({ name }) => name), ...links.map(({ road }) => road).filter(Boolean)]);
    return [
      ...roads.map((name) => ({ name, detail: "road", asks: { road: name } })),
      ...this.map.places.map(({ name, class: kind }) => ({ name, detail: words(kind), asks: { place: name } })),
      ...journeys.pairs.map(({ name, pair_id }) => ({ name, detail: "journey", asks: { journey: pair_id } })),
      ...corridors.map(({ name, corridor_id }) => ({ name, detail: "corridor", asks: { corridor: corridor_id } })),
      ...links.map((link) => ({ name: link.link_id, detail: `link${link.road ? ` on ${link.road}` : ""}`, asks: { link: link.link_id } })),
    ];
  }

  // Where the map does not stand beside the tables, the page moves to it, and Back returns to the table.
  go(asks) {
    ask({ ...NOTHING_SHOWN, ...asks });
    this.map.fit();
    const { top, bottom } = byId("map").getBoundingClientRect();
    if (top >= 0 && bottom <= innerHeight) return;
    byId("map-panel").focus({ preventScroll: true });
    byId("map-panel").scrollIntoView();
  }

  pickRoute(route) {
    if (question().get("journey") !== this.journey.pair.pair_id) ask({ ...NOTHING_SHOWN, ...this.journey.asked() });
    this.map.showPaths(this.journey.routes, route);
  }

  async show(asked) {
    const drawing = this.journey?.show(asked);
    const isJourney = Boolean(this.journey) && asked.get("journey") === this.journey.pair.pair_id;
    const colour = isJourney ? (byId("link-colour").value = "") : selectOr(byId("link-colour"), asked.get("colour") || null, byId("link-colour").options[1].value);
    const legend = this.links.show(colour);
    const routes = isJourney ? this.journey.routes : [];
    this.subject = isJourney ? this.journey.subject() : this.roadSubject(asked);
    this.move(this.subject.key);
    this.map.showPaths(routes);
    this.map.showEnds([routes[0]?.line[0], routes[0]?.line.at(-1)]);
    this.map.showDirected(this.subject.isDirected ? this.subject.lines : []);
    byId("map-legend").replaceChildren(...legend, ...routes.map(({ colour: own, name }) => element("span", {}, swatch(own), name)));
    const clear = element("button", { type: "button", className: "plain clear", onclick: () => ask(NOTHING_SHOWN) }, "Show all roads");
    byId("map-facts").replaceChildren(...this.subject.facts, ...(this.subject.key ? [" ", clear] : []));
    await drawing;
  }

  // `{ key, lines, facts }`. The map moves when the key changes.
  roadSubject(asked) {
    const link = this.links.all.find(({ link_id }) => link_id === asked.get("link"));
    if (link) return { key: link, lines: [link.line], isDirected: true, maxZoom: 15, facts: this.links.facts(link) };
    const corridor = this.data.corridors.find(({ corridor_id }) => corridor_id === asked.get("corridor"));
    if (corridor) return { key: corridor, lines: [unpackLine(corridor.line)], isDirected: true, facts: [strong(corridor.name), `, a corridor of ${distance(corridor.length_m)}.`] };
    const name = asked.get("road");
    const changed = this.data.changed_roads.find((road) => road.name === name);
    const links = this.links.all.filter((each) => (changed ? changed.link_ids.includes(each.link_id) : name && each.road === name && each.is_matched));
    if (links.length) return { key: `road ${name}`, lines: links.map(({ line }) => line), isDirected: true, maxZoom: 15, facts: [strong(name), ` has ${counted(links.length, "link")}. Click one for its figures.`] };
    const road = this.map.roads.find((each) => each.name === name);
    if (road) return { key: road, lines: road.lines, maxZoom: 16, facts: [strong(name), " has no link of its own in the feed."] };
    const place = this.map.places.find((each) => each.name === asked.get("place"));
    if (place) return { key: place, lines: [[place.point]], maxZoom: 13.5, facts: [strong(place.name), "."] };
    return { key: null, lines: this.links.extent(), facts: [element("span", { className: "small hint" }, "Click a road here, or any name in a table, to see it with its direction.")] };
  }
}
