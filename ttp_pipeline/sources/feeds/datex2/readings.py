"""From measured or elaborated data to one reading for each site and time."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Container
from contextlib import closing

import numpy as np
import pyarrow as pa

from ttp_pipeline.errors import DamagedError
from ttp_pipeline.sources.feeds.datex2.lanes import Breakdowns, Value, weighted
from ttp_pipeline.sources.feeds.datex2.stream import (
    LOCAL_NAME,
    Element,
    descendants,
    elements,
    first_text,
)
from ttp_pipeline.sources.tables.containers import Part

RECORDS = ("siteMeasurements", "elaboratedData", "physicalQuantity")
READING_COLUMNS = ("link_id", "time", "travel_time_s", "speed_kph", "samples")

_HEADER = ("publicationTime", "timeDefault", "forecastDefault")
_QUANTITIES = {"travelTime": "travel_time_s", "averageVehicleSpeed": "speed_kph", "vehicleFlow": "flow"}
_NUMBERS = frozenset(("duration", "speed", "vehicleFlowRate"))
_BASIC_DATA = frozenset(("basicData", "basicDataValue"))
_WRAPPERS = frozenset(("measuredValue", "physicalQuantity"))
_TIMES = frozenset(("time", "measurementOrCalculationTime"))
_REFERENCES = ("predefinedLocationReference", "predefinedItineraryReference", "measurementSiteReference")
_TRUE = frozenset(("true", "1"))
_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"


def read_reply(
    part: Part, breakdowns: Breakdowns, *, max_speed_kph: float = 250, missing_values: Container[float] = ()
) -> tuple[pa.Table, Counter[str]]:
    """The readings, and why each other value of the reply is not one. Every value is counted once.

    Lanes, and rows for single vehicles, are averaged by their times and not their speeds. A site none of whose values
    is usable has one row with no value.
    """
    reply = _Reply(max_speed_kph, missing_values)
    header: dict[str, str] = {}
    is_datex = False
    for element in elements(part, (*RECORDS, *_HEADER)):
        is_datex, name = True, LOCAL_NAME[element.tag]
        if name == "siteMeasurements":
            site, time, values = _site_measurements(element, reply.skipped)
            reply.add(site, time or header.get("publicationTime"), values, breakdowns)
        elif name in _HEADER:
            header[name] = (element.text or "").strip()
        else:
            values = []
            _add_value(values, element, None, reply.skipped, header.get("forecastDefault") in _TRUE)
            reply.add(location_id(element), header.get("timeDefault") or header.get("publicationTime"), values, {})
    if not is_datex:
        raise DamagedError(f"{part.name}: this XML is no DATEX II publication. It may be a server's error.")
    return reply.readings()


def table_edition(part: Part) -> str | None:
    """The id and version of the site table that a reply names, if it does."""
    with closing(elements(part, ("measurementSiteTableReference", *RECORDS))) as found:
        first = next(found, None)
        if first is None or LOCAL_NAME[first.tag] in RECORDS:
            return None
        return f"{first.get('id') or first.text} {first.get('version')}"


def location_id(record: Element) -> str | None:
    """What elaborated data is about: the location that it refers to, or else its source or itself."""
    for reference in descendants(record, *_REFERENCES):
        return _id_of(reference)
    return first_text(record, "sourceIdentification") or record.get("id")


def _id_of(reference: Element) -> str | None:
    """Version 1 has it as text."""
    return (reference.get("id") or reference.text or "").strip() or None


def _site_measurements(record: Element, skipped: Counter[str]) -> tuple[str | None, str | None, list[Value]]:
    site = time = None
    values: list[Value] = []
    # A slice of an element's children is made in half the time of an iterator.
    for each in record[:]:
        name = LOCAL_NAME[each.tag]
        if name in _WRAPPERS:
            # Versions 2 and 3 wrap the value in a second element of the same name.
            inner = each[0] if len(each) == 1 else each
            _add_value(values, inner if LOCAL_NAME[inner.tag] == name else each, each.get("index"), skipped, False)
        elif name == "measurementSiteReference":
            site = _id_of(each)
        elif name == "measurementTimeDefault":
            time = _time_of(each)
    return site, time, values


def _time_of(element: Element) -> str | None:
    if not len(element):
        return (element.text or "").strip() or None
    return first_text(element, "startOfPeriod") or first_text(element, "timeValue", "endOfPeriod")


def _add_value(
    values: list[Value], holder: Element, index: str | None, skipped: Counter[str], is_forecast: bool
) -> None:
    """Only direct children count: deeper down lie reference values, and the times of a route's parts."""
    for each in holder[:]:
        name = LOCAL_NAME[each.tag]
        if name == "forecast":
            is_forecast = (each.text or "").strip() in _TRUE
        elif name in _BASIC_DATA:
            if is_forecast:
                skipped["forecast"] += 1
            elif value := _value_of(each, index):
                values.append(value)
            else:
                skipped["other_quantity"] += 1


def _value_of(basic_data: Element, index: str | None) -> Value | None:
    quantity = text = vehicles = time = None
    is_faulty = False
    for each in basic_data[:]:
        name = LOCAL_NAME[each.tag]
        if name in _QUANTITIES and (quantity is None or quantity == "flow"):
            quantity, text = _QUANTITIES[name], each.text
            vehicles = each.get("numberOfInputValuesUsed", vehicles)
            for detail in each[:]:
                if (name := LOCAL_NAME[detail.tag]) in _NUMBERS:
                    text = detail.text
                elif name == "dataError":
                    is_faulty = (detail.text or "").strip() in _TRUE
        elif name in _TIMES:
            time = _time_of(each)
        elif name == "numberOfInputValuesUsed":
            vehicles = each.text
        elif name == "fault":
            is_faulty = (each.text or "").strip() in _TRUE
    if quantity is None:
        # With no vehicles, some publishers leave the number out.
        kind = basic_data.get(_XSI_TYPE, "").rpartition(":")[2]
        if not kind.startswith(("TravelTime", "TrafficSpeed")):
            return None
        quantity = "speed_kph" if kind == "TrafficSpeed" else "travel_time_s"
    return Value(
        index, quantity, -1 if is_faulty else _number(text), None if vehicles is None else _number(vehicles), time
    )


def _number(text: str | None) -> float:
    try:
        return float(text or -1)
    except ValueError:
        return math.nan if text and text.strip() else -1


class _Reply:
    """The usable values so far, each beside the number of its reading."""

    def __init__(self, max_speed_kph: float, missing_values: Container[float]) -> None:
        self._max_speed_kph, self._missing_values = max_speed_kph, missing_values
        self.skipped: Counter[str] = Counter()
        self._rows: defaultdict[str | None, dict[str | None, int]] = defaultdict(dict)
        """By time and site."""
        self._count = 0
        self._missing: list[int] = []
        self._values = {"travel_time_s": array("d"), "speed_kph": array("d")}
        """Four numbers for each: its reading, itself, its vehicles and its flow. -1 is unknown."""

    def add(self, site: str | None, time: str | None, values: list[Value], breakdowns: Breakdowns) -> None:
        chosen: list[tuple[Value, float | None]]
        if len(values) == 1 and values[0].quantity != "flow":
            chosen = [(values[0], None)]
        else:
            chosen = weighted(values, breakdowns.get(site or ""))
            flows = sum(value.quantity == "flow" for value in values)
            self.skipped["other_quantity"] += flows
            self.skipped["part_of_a_total"] += len(values) - flows - len(chosen)
        for (_, quantity, number, vehicles, own_time), flow in chosen:
            row = self._rows[own_time or time].setdefault(site, self._count)
            self._count += row == self._count
            if number <= 0 or number in self._missing_values:
                problem = "missing_value"
                self._missing.append(row)
            elif not number < math.inf:
                problem = "unreadable_value"
            elif vehicles == 0:
                problem = "no_vehicles"
            elif quantity == "speed_kph" and number > self._max_speed_kph:
                problem = "impossibly_fast"
            else:
                self._values[quantity].extend((row, number, vehicles or -1, flow or -1))
                continue
            self.skipped[problem] += 1

    def readings(self) -> tuple[pa.Table, Counter[str]]:
        count = self._count
        times_s, timed = _means(self._values["travel_time_s"], count, of_inverses=False)
        speeds_kph, clocked = _means(self._values["speed_kph"], count, of_inverses=True)
        samples = np.where(np.isnan(times_s), clocked, timed)
        has_value = ~(np.isnan(times_s) & np.isnan(speeds_kph))
        self.skipped["averaged_with_others"] = sum(map(len, self._values.values())) // 4 - int(has_value.sum())
        # A row with no value is counted as missing by whoever reads it, so it is not counted here too.
        is_kept = has_value.copy()
        is_kept[self._missing] = True
        self.skipped["missing_value"] -= int((is_kept & ~has_value).sum())
        order = np.argsort([row for sites in self._rows.values() for row in sites.values()]).astype(np.int64)
        ids = [site for sites in self._rows.values() for site in sites]
        times = [time for time, sites in self._rows.items() for _ in sites]
        keys = [pa.array(each, pa.string()).take(order) for each in (ids, times)]
        numbers = [pa.array(each, mask=np.isnan(each)) for each in (times_s, speeds_kph, samples)]
        return pa.table([*keys, *numbers], READING_COLUMNS).filter(is_kept), +self.skipped


def _means(values: "array[float]", count: int, *, of_inverses: bool) -> tuple[np.ndarray, np.ndarray]:
    """Per reading, the mean and the vehicles behind it. Values weigh by vehicles if all say, else by flow, or alike."""
    places, numbers, vehicles, flows = np.array(values, float).reshape(-1, 4).T
    rows = places.astype(np.int64)
    has_vehicles, has_flows = (np.bincount(rows, ~(each > 0), count) == 0 for each in (vehicles, flows))
    weights = np.where(has_vehicles[rows], vehicles, np.where(has_flows[rows], flows, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        total = np.bincount(rows, weights, count)
        means = np.bincount(rows, weights * (1 / numbers if of_inverses else numbers), count) / total
        return (1 / means if of_inverses else means).round(6), np.where(has_vehicles & (total > 0), total, np.nan)
