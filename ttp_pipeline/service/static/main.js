// Every control changes the address, and the page is drawn from the address.

const REFRESH_S = 20;
const USUAL_MINUTES = 10;
const VIEWS = {
  plan: { path: "api/trip", ends: 2, keys: ["from", "to", "k", "method", ...CLOSURE_KEYS], hint: "Click a road to close it. Drag A or B to move it." },
  now: { path: "api/live/trip", ends: 2, keys: ["from", "to", "k", "at", ...CLOSURE_KEYS], hint: "Jams are red. Click a road to close it." },
  reach: { path: "api/reach", ends: 1, keys: ["from"], hint: "Click the map, or drag A, to start elsewhere." },
};

class TripPage {
  constructor() {
    this.boxes = [new EndBox("from"), new EndBox("to")];
    this.fields = { arrive: new Field(byId("arrive")), minutes: new Field(byId("minutes")) };
    this.turn = 0;
    for (const key of ["month", "hour", "day"]) byId(key).onchange = () => ask({ [key]: byId(key).value || null });
    for (const [key, field] of Object.entries(this.fields)) {
      field.input.onchange = () => field.takeChange() && ask({ [key]: field.input.value || null }, key);
    }
    byId("view").onchange = ({ target }) => ask({ view: target.value === "plan" ? null : target.value });
    byId("clear").onclick = () => ask({ from: null, to: null, from_name: null, to_name: null, close: null, close_at: null });
    byId("swap").onclick = () => {
      const asked = question();
      ask({ from: asked.get("to"), to: asked.get("from"), from_name: asked.get("to_name"), to_name: asked.get("from_name") });
    };
    const closing = new NameBox("close", {
      find: (text) => named(this.map.roads, text),
      pick: (road) => {
        closing.input.value = "";
        closeRoadAt(this.map, closingPoint(this.map, road, this.lines()), [], this.solved.closures, false);
      },
    });
    byId("retry").onclick = () => this.update();
    addEventListener("popstate", () => this.update());
    addEventListener("online", () => this.update());
    setInterval(() => this.refresh(), 1000 * REFRESH_S);
  }

  lines() {
    return (this.solved?.answer?.paths ?? []).map(({ geometry }) => fromGeoJson(geometry));
  }

  showEnds(points) {
    this.map.showEnds(points, (index, at) => this.boxes[index].set(pointText(at)));
  }

  click(at) {
    const end = this.view === "reach" ? this.boxes[0] : this.boxes.find(({ key }) => !question().get(key));
    return end ? end.set(pointText(at)) : closeRoadAt(this.map, at, this.lines(), this.solved?.closures ?? [], true);
  }

  // Looks for a new month, new link times, or a service that is back.
  async refresh() {
    if (document.hidden || document.querySelector("main").ariaBusy === "true") return;
    const isStale = this.view === "now" || this.mayPass || (await fetchJson("api/month").catch(() => this.facts))?.run_id !== this.facts?.run_id;
    if (!isStale) return;
    // The tables are built again, which would take the keyboard's place in them away.
    const buttons = () => [...document.querySelectorAll("main button")];
    const place = buttons().indexOf(document.activeElement);
    await this.update(false);
    if (document.activeElement === document.body) buttons()[place]?.focus({ preventScroll: true });
  }

  async update(isAsked = true) {
    const [asked, turn] = [question(), ++this.turn];
    if (isAsked) showBusy(true);
    this.showQuestion(asked);
    let problem;
    try {
      const facts = await this.loadMonth(asked);
      if (turn !== this.turn) return;
      this.showMonth(facts, asked);
      const solved = await this.solve(asked);
      if (turn !== this.turn) return;
      problem = await this.show(solved, asked);
    } catch (error) {
      // What is on the page answers another question.
      problem = error;
      byId("answer").hidden = byId("live").hidden = true;
    }
    if (turn !== this.turn) return;
    this.mayPass = problem?.mayPass;
    showProblem(problem);
    showBusy(false);
  }

  showQuestion(asked) {
    this.view = Object.hasOwn(VIEWS, asked.get("view")) ? asked.get("view") : "plan";
    byId("view").querySelector(`[value=${this.view}]`).checked = true;
    for (const part of document.querySelectorAll("[data-views]")) part.hidden = !part.dataset.views.split(" ").includes(this.view);
    const missing = this.boxes.slice(0, VIEWS[this.view].ends).find(({ key }) => !asked.get(key));
    byId("hint").textContent = missing ? `Click where the trip ${missing.key === "from" ? "starts" : "ends"}.` : VIEWS[this.view].hint;
    byId("closing").hidden ||= Boolean(missing);
    byId("hour-note").textContent = "";
    for (const box of this.boxes) if (asked.get(box.key) !== this.solved?.ends[this.boxes.indexOf(box)] || !this.solved.answer) box.show(asked);
    this.fields.arrive.show(asked.get("arrive") ?? "");
    if (document.activeElement !== byId("minutes") || asked.has("minutes")) this.fields.minutes.show(asked.get("minutes") ?? String(USUAL_MINUTES));
  }

  async loadMonth(asked) {
    const facts = await fetchJson("api/month").catch((error) => {
      if (error.mayPass || !asked.has("month")) throw error;
      ask({ month: null }, history.state);
      Object.assign(byId("news"), { hidden: false, textContent: `${error.message} The latest is shown.` });
    });
    const baseMap = this.map ? null : facts && await fetchJson("api/map");
    if (baseMap && !this.map) {
      this.map = new RoadMap(byId("map"), baseMap, { wheelZooms: true });
      const { leaflet } = this.map;
      leaflet.doubleClickZoom.disable();
      leaflet.on("click", (event) => isRepeat(event) || this.click(event.latlng));
      byId("map").onkeydown = ({ key, target }) => { if (key === "Enter" && target === byId("map")) this.click(leaflet.getCenter()); };
    }
    return facts;
  }

  showMonth(facts, asked) {
    const [earlier, name] = [this.facts, (month) => monthName(month, "long")];
    if (earlier && facts.month !== earlier.month) {
      const isNew = !asked.has("month") && !earlier.months.includes(facts.month);
      const back = element("button", { type: "button", className: "button", onclick: () => ask({ month: earlier.month }) }, `Back to ${name(earlier.month)}`);
      byId("news").replaceChildren(`${name(facts.month)} has been published, and is now shown. `, back);
      byId("news").hidden = !isNew;
    }
    if (JSON.stringify(facts) !== JSON.stringify(earlier)) {
      const latest = [...facts.months, facts.month].sort().at(-1);
      byId("month").replaceChildren(new Option(`${name(latest)} (latest)`, ""), ...[...facts.months].reverse().map((month) => new Option(name(month), month)));
      byId("hour").replaceChildren(...facts.hours.map((hour) => new Option(clock(hour), hour)));
      byId("study").textContent = facts.study;
      document.title = `${facts.study}: plan a trip`;
    }
    this.facts = facts;
    byId("month").value = asked.get("month") ?? "";
    byId("hour").value = this.hour = asked.get("hour") ?? (facts.hours.includes(8) ? 8 : facts.hours[0]);
    for (const option of byId("day").options) option.disabled = !facts.day_types.includes(option.value);
    byId("day").value = facts.day_types.includes(asked.get("day")) ? asked.get("day") : facts.day_types[0];
  }

  async solve(asked) {
    const { path, keys, ends: count } = VIEWS[this.view];
    const ends = this.boxes.slice(0, count).map(({ key }) => asked.get(key));
    const [hour, day_type] = [this.hour, byId("day").value];
    const own = {
      plan: { hour, ...(asked.get("arrive") && { arrive_by: asked.get("arrive"), day_type }) },
      reach: { hour, day_type, minutes: asked.get("minutes") ?? USUAL_MINUTES },
    }[this.view] ?? {};
    const parameters = new URLSearchParams([...[...asked].filter(([key]) => keys.includes(key)), ...Object.entries(own)]);
    const key = `${this.facts.month} ${this.facts.run_id} ${path} ${parameters}`;
    if (key === this.solved?.key && this.solved.answer && this.view !== "now") return this.solved;

    if (String(ends) !== String(this.solved?.ends)) this.showEnds(ends.map(pointOf));
    const [outcome, jams] = await Promise.all([
      ends.every(Boolean) ? fetchJson(path, parameters).then((answer) => ({ answer }), (error) => ({ error })) : {},
      this.view === "now" ? fetchJson("api/live/jams", asked.has("at") ? { at: asked.get("at") } : {}) : null,
    ]);
    // A month may be published between two requests.
    if (outcome.answer && outcome.answer.month !== this.facts.month) this.update();
    // A closure that cuts the trip off must still be drawn, so that it can be reopened.
    const closures = CLOSURE_KEYS.flatMap((each) => parameters.getAll(each).map((value) => ({ key: each, value })));
    await Promise.all(closures.map(async (closure, index) => {
      closure.road = (outcome.answer?.closure?.roads ?? outcome.answer?.closed)?.[index]
        ?? (closure.key === "close_at" ? await fetchJson("api/road", { at: closure.value }).catch(() => null) : null);
    }));
    return { ...outcome, jams, closures, ends, key };
  }

  // Returns the problem to show, if there is one.
  async show(solved, asked) {
    const { answer, error, jams, closures, ends } = (this.solved = solved);
    const placed = answer ? [answer.origin, answer.destination].slice(0, ends.length) : [];
    this.boxes.forEach((box, index) => box.show(asked, placed[index]));
    this.showEnds(answer ? placed.map(({ lon, lat }) => [lat, lon]) : ends.map(pointOf));
    showPlacing(placed, ends);
    showClosures(this.map, closures);
    showCost(null);
    showJams(this.map, jams);
    const areas = showReach(this.map, this.view === "reach" ? answer : null);
    this.map.showPaths([]);
    byId("answer").hidden = !answer;

    const subject = `${ends} ${this.view === "reach" ? asked.get("minutes") : ""}`;
    if (answer && subject !== this.fitted) [this.fitted] = [subject, this.map.fit([...this.lines(), ...areas])];
    if (answer && this.view === "now") showLiveTrip(this.map, answer, this.facts.timezone);
    if (answer && this.view === "plan") {
      if (!ofDay(answer.reliability, byId("day").value)) byId("day").value = answer.reliability[0].day_type;
      await showPlan(this.map, answer, byId("day").value, this.facts.hours);
    }
    const unclear = error?.matches?.length && this.boxes.find((_, index) => ends[index] === error.name_given);
    if (!unclear) return error;
    if (solved.key !== this.askedWhich) unclear.askWhich(error.matches);
    this.askedWhich = solved.key;
    return { message: `Several places fit “${error.name_given}”. Choose one.` };
  }
}

await new TripPage().update();
