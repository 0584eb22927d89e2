// The trip's two ends: their boxes, their marks on the map, and how they were placed.

const FAR_FROM_ROAD_M = 200;

const placeTitle = ({ name, near }) => (near ? `${name}, ${near}` : name);
const asMatch = (place) => ({ ...place, detail: `${words(place.kind)}${place.near ? ` near ${place.near}` : ""}` });

// A box that the reader types in and the address fills. Drawing the page never overwrites what is being typed.
class Field {
  constructor(input) {
    Object.assign(this, { input, shown: "" });
  }

  show(text) {
    const isBeingTyped = document.activeElement === this.input && this.input.value !== this.shown;
    if (text !== this.shown && !isBeingTyped) this.input.value = this.shown = text;
  }

  // Whether the reader has changed it since this was last asked.
  takeChange() {
    const isChanged = this.input.value !== this.shown;
    this.shown = this.input.value;
    return isChanged;
  }
}

class EndBox {
  constructor(key) {
    this.key = key;
    this.field = new Field(byId(key));
    this.names = new NameBox(key, {
      find: async (name) => (name.length < 2 || pointOf(name) ? [] : (await fetchJson("api/places", { name }).catch(() => [])).map(asMatch)),
      pick: (place) => this.set(`${place.lon},${place.lat}`, placeTitle(place)),
      commit: (text) => this.field.takeChange() && ask({ [key]: text || null, [`${key}_name`]: null }),
    });
  }

  set(value, name = null) {
    this.field.input.value = this.field.shown = name ?? value;
    ask({ [this.key]: value, [`${this.key}_name`]: name });
  }

  // `end` is where the service put it, if it has answered.
  show(asked, end = null) {
    this.field.show(end?.place ? placeTitle(end.place) : asked.get(`${this.key}_name`) ?? asked.get(this.key) ?? "");
  }

  askWhich(matches) {
    this.field.input.focus();
    this.names.offer(matches.map(asMatch));
  }
}

// Says where an end is not quite what was asked for. `texts` are the ends as they were given.
function showPlacing(ends, texts) {
  byId("placing").textContent = ends.flatMap(({ place, snap_m: gap }, index) => [
    place && ![place.name, placeTitle(place)].map(folded).includes(folded(texts[index])) && `“${texts[index]}” was taken to mean ${place.name}.`,
    gap > FAR_FROM_ROAD_M && `${"AB"[index]} was moved ${distance(gap)} to the study's roads.`,
  ]).filter(Boolean).join(" ");
}
