// A text box that lists what matches. `find(text)` gives `{ name, detail }` objects, and `pick` takes the chosen one.

const MOST_MATCHES = 12;
const PLAIN_LETTERS = { ø: "o", æ: "ae", œ: "oe", đ: "d", ð: "d", ł: "l", þ: "th", ı: "i", ß: "ss" };
const folded = (text) => text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").replace(/./gu, (letter) => PLAIN_LETTERS[letter] ?? letter).replaceAll("aa", "a");

// Those of `things` whose name holds the text, whatever its case and accents. Names that start with it come first.
function named(things, text) {
  const wanted = folded(text);
  const found = things.filter((thing) => (thing.folded ??= folded(thing.name)).includes(wanted));
  const closeness = (thing) => (thing.folded === wanted) + thing.folded.startsWith(wanted);
  return found.sort((a, b) => closeness(b) - closeness(a)).slice(0, MOST_MATCHES);
}

class NameBox {
  // `commit` takes text that was entered or left with nothing chosen. Without it, Enter picks the first match.
  constructor(id, { find, pick, commit = null }) {
    Object.assign(this, { id, find, commit, onPick: pick, input: byId(id), list: byId(`${id}-matches`), turn: 0 });
    this.offer([]);
    this.input.oninput = () => this.search();
    this.input.onkeydown = (event) => this.press(event);
    this.input.onblur = () => {
      this.offer([]);
      commit?.(this.input.value.trim());
    };
    // The box keeps the focus, or leaving it would close the list under the click.
    this.list.onmousedown = (event) => event.preventDefault();
  }

  async search() {
    const [text, turn] = [this.input.value.trim(), ++this.turn];
    this.active = -1;
    const matches = text ? await this.find(text) : [];
    if (turn === this.turn) this.offer(matches, Boolean(text) && !this.commit);
  }

  offer(matches, saysIfNone = false) {
    [this.matches, this.active, this.turn] = [matches, -1, this.turn + 1];
    const options = matches.map((match, index) => element(
      "li", { id: `${this.id}-${index}`, role: "option", onclick: () => this.pick(match) }, match.name, " ", small(match.detail ?? ""),
    ));
    if (saysIfNone && !matches.length) options.push(element("li", { role: "option", ariaDisabled: true }, small("Nothing has that name")));
    this.list.replaceChildren(...options);
    this.list.hidden = !options.length;
    this.input.ariaExpanded = options.length > 0;
    this.input.removeAttribute("aria-activedescendant");
  }

  pick(match) {
    this.offer([]);
    this.onPick(match);
  }

  press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && this.matches.length) {
      event.preventDefault();
      this.active = Math.min(Math.max(this.active + step, 0), this.matches.length - 1);
      [...this.list.children].forEach((option, index) => (option.ariaSelected = index === this.active));
      this.list.children[this.active].scrollIntoView({ block: "nearest" });
      this.input.setAttribute("aria-activedescendant", `${this.id}-${this.active}`);
    } else if (["Enter", "Tab"].includes(event.key) && this.active >= 0) {
      this.pick(this.matches[this.active]);
    } else if (event.key === "Enter" && !this.commit && this.matches.length) {
      this.pick(this.matches[0]);
    } else if (["Enter", "Tab", "Escape"].includes(event.key)) {
      this.offer([]);
      if (event.key === "Enter") this.commit?.(this.input.value.trim());
    }
  }
}
