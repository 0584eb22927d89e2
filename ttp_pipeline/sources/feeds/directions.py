"""A detector's direction of travel, from a compass word or a number of degrees."""

import re

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
# In English, German, Dutch, French, Spanish, Italian, Portuguese and the Nordic languages. A lone O is east in some
# and west in others, so it is not read.
_POINTS = {
    "n": "north|norden|noorden|noord|nord|norte|norr|nor(?=[eo])",
    "s": "south|s[uü]e?den|s[uü]e?d(?!e)|sud|zuiden|zuid|sur|sul|syd|sør|söder",
    "w": "westen|west|ouest|oeste|ovest|vest|väst",
    "e": "east|osten|oosten|oost|ost|este|leste|est|øst|öst",
}
_POINT = re.compile("|".join(f"(?P<{letter}>{words})" for letter, words in _POINTS.items()))


def compass_heading_deg(text: str) -> float | None:
    """Clockwise from north, for `N`, `NB`, `northbound`, `North-East`, `Südost` and the like."""
    letters = re.sub(r"[\W_]+", "", text.lower())
    point = re.sub(r"(b|bound|wards?)$", "", _POINT.sub(lambda word: word.lastgroup or "", letters))
    return _COMPASS.index(point) * 22.5 if point in _COMPASS else None


def direction_name(text: str) -> str:
    """One spelling for each direction: `E` for `eastbound`, and a code or a number as it is."""
    heading_deg = compass_heading_deg(text)
    return (text.removesuffix(".0") if heading_deg is None else _COMPASS[round(heading_deg / 22.5)]).upper()


def numeric_heading_deg(text: str) -> float | None:
    """For `270`, `-90` or `270.5°`."""
    found = re.fullmatch(r"([+-]?\d{1,3}(?:[.,]\d+)?) ?(?:°|deg(?:rees)?)?", text.lower())
    degrees = float(found[1].replace(",", ".")) if found else None
    return degrees % 360 if degrees is not None and abs(degrees) <= 360 else None
