"""A study file in the making, in which each guess carries its reason and each doubt is a question."""

import json
from dataclasses import dataclass, field

Value = str | int | list[str]


@dataclass
class Draft:
    """Keys are dotted, as in `traffic.columns.link_id`."""

    values: dict[str, Value] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    month: str | None = None
    """One that the readings hold."""
    _lines: dict[str, list[str]] = field(default_factory=lambda: {"": [], "traffic": [], "traffic.columns": []})

    def set(self, key: str, value: Value) -> None:
        """Write a key that is certain."""
        self.values[key] = value
        self._add(key, _assignment(key, value))

    def guess(self, key: str, value: Value, reason: str) -> None:
        """Write a key that the user should check."""
        self.values[key] = value
        self.guesses.append(f"{_assignment(key, value)}: {_one_line(reason)}")
        self._add(key, f"{_assignment(key, value)}  # a guess: {_one_line(reason)}")

    def ask(self, question: str, *answers: tuple[str, Value]) -> None:
        """Write a question as a comment, above the lines that would answer it."""
        self.questions.append(_one_line(question))
        lines = [f"# Question: {_one_line(question)}", *(f"# {_assignment(key, value)}" for key, value in answers)]
        self._add(answers[0][0] if answers else "traffic.", *lines)

    def withdraw(self, key: str) -> None:
        """Take back a key, with its guess or its question."""
        section, _, name = key.rpartition(".")
        lines = self._lines.get(section, [])
        self.values.pop(key, None)
        self.guesses = [guess for guess in self.guesses if not guess.startswith(f"{name} = ")]
        for at in reversed([at for at, line in enumerate(lines) if line.startswith((f"{name} = ", f"# {name} = "))]):
            del lines[at]
            if at and lines[at - 1].startswith("# Question: "):
                self.questions.remove(lines.pop(at - 1).removeprefix("# Question: "))

    def move(self, key: str, new_key: str) -> None:
        """Put a key, if it is written, into another section."""
        if key in self.values:
            self.values[new_key] = self.values.pop(key)
            lines = self._lines[key.rpartition(".")[0]]
            for line in [line for line in lines if line.startswith(_assignment(key, self.values[new_key]))]:
                lines.remove(line)
                self._add(new_key, line)

    def text(self) -> str:
        """The sections as TOML."""
        sections = [[f"[{name}]"] * bool(name) + lines for name, lines in self._lines.items() if lines]
        return "\n\n".join("\n".join(lines) for lines in sections) + "\n"

    def _add(self, key: str, *lines: str) -> None:
        self._lines.setdefault(key.rpartition(".")[0], []).extend(lines)


def _assignment(key: str, value: Value) -> str:
    # JSON's escapes are TOML's, except that TOML also escapes DEL.
    return f"{key.rpartition('.')[2]} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    """A header or a file's name must not break out of its comment."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
