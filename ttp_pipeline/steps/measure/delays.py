"""Which links a journey loses its time on. `link_days` adds that up by journey, and `link_demand` by vehicle."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.process.arrays import Flags, Floats, Indices, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.output import Columns, picked
from ttp_pipeline.storage.mapped import load_mapped, save_mapped
from ttp_pipeline.storage.step_tables import read_table
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, Paths, cross

PERIODS = ("morning", "midday", "evening", "night")
PERIOD_OF_HOUR = np.repeat([3, 0, 1, 2, 3], [6, 4, 6, 4, 4])
_LINKS_AT_ONCE = 1_000
_LEAST_EXCESS_S = 1.0
_DEPARTURES_PER_HOUR = 4
_UNITS = 1e9
"""Totals are whole numbers of billionths, which add up to the same however the pairs are batched."""
_TOTALS_FILE = "delays.mapped"


class LinkDelays:
    """Collects the delays of one group of pairs after another. A slot is one period of one local date."""

    def __init__(self, times: MonthTimes, departures: Departures, demand: Path | None) -> None:
        self._times, self._columns, clock = times, departures.columns, times.clock
        self._dates, first_columns, days = np.unique(clock.date, return_index=True, return_inverse=True)
        self._day_types = clock.day_type[first_columns]
        self._slots = len(PERIODS) * days + PERIOD_OF_HOUR[clock.hour]
        self._demand: pa.Table = demand and read_table(demand)
        shape = 2 if demand else 1, len(PERIODS) * len(self._dates), len(times.cover.link_ids), 2
        self._totals = np.zeros(shape, np.int64)
        """For journeys and then for vehicles, by slot and link: their count and their delay in seconds, in _UNITS."""

    def save(self, folder: Path) -> None:
        """Leave the totals for `add_saved`."""
        places = np.flatnonzero(self._totals)
        save_mapped(folder / _TOTALS_FILE, (places, self._totals.reshape(-1)[places]))

    def add_saved(self, folder: Path) -> None:
        places, values = load_mapped(folder / _TOTALS_FILE)
        self._totals.reshape(-1)[places] += values

    def trace(
        self, ids: Sequence[str], paths: Paths, first_ranked: Ints, best: Ints, *, are_pairs: bool = True
    ) -> tuple[Indices, Floats]:
        """Add the delays on the `best` paths, and find the first-ranked's link that ran furthest over its usual time.

        All are ids x departures. An incident is looked for on the first-ranked path because the best may avoid it.
        Corridors add only their vehicles.
        """
        weights = [np.full(best.shape, float(are_pairs)), *([] if self._demand is None else [self._vehicles(ids)])]
        times = self._times
        links, excess_s = np.full(best.shape, -1, np.int32), np.full(best.shape, _LEAST_EXCESS_S)
        _trace(
            first=paths.first,
            rows=paths.rows,
            scales=paths.scales,
            times_s=times.times_s,
            is_observed=times.is_observed,
            link_of_row=times.link_of_row,
            row_free_flow_s=times.row_free_flow_s,
            usual_s=times.usual_s,
            usual_column=times.clock.usual_column,
            columns=self._columns,
            first_ranked=np.ascontiguousarray(first_ranked),
            best=np.ascontiguousarray(best),
            slots=self._slots,
            weights=_UNITS * np.array(weights),
            totals=self._totals,
            worst_links=links,
            worst_excess_s=excess_s,
        )
        return links, np.where(links >= 0, excess_s, np.nan)

    def link_day_rows(self, roads: pa.Array) -> Iterator[Columns]:
        """`roads` has each measured link's road."""
        times, names = self._times, roads.dictionary_encode()
        columns = np.flatnonzero(times.has_rows)
        columns = columns[np.argsort(self._slots[columns], kind="stable")]
        slots, starts, instants = np.unique(self._slots[columns], return_index=True, return_counts=True)
        for first in range(0, len(roads), _LINKS_AT_ONCE):
            part = slice(first, min(first + _LINKS_AT_ONCE, len(roads)))
            is_observed = times.is_observed[part].take(columns, axis=1)
            observations = np.add.reduceat(is_observed, starts, axis=1, dtype=np.int16)
            total_s = np.add.reduceat(times.times_s[part].take(columns, axis=1) * is_observed, starts, axis=1)
            journeys, delay = self._totals[0, slots, part].T
            cells = np.nonzero((observations > 0) | (journeys > 0))
            links, (days, periods) = first + cells[0], np.divmod(slots[cells[1]], len(PERIODS))
            yield {
                "link_id": picked(times.cover.link_ids, links),
                "road": names.take(links),
                "date": self._dates[days],
                "day_type": pa.array(self._day_types).dictionary_encode().take(days),
                "period": picked(PERIODS, periods),
                "instants": instants[cells[1]],
                "observations": observations[cells],
                "mean_s": total_s[cells] / np.where(observations[cells] > 0, observations[cells], np.nan),
                "journeys": journeys[cells] // int(_UNITS),
                "delay_s": delay[cells] / _UNITS,
            }

    def link_demand_rows(self) -> Columns:
        """Only if there is a demand."""
        vehicles, delay_s = self._totals[1].T / _UNITS
        links, slots = cells = np.nonzero(vehicles)
        days, periods = np.divmod(slots, len(PERIODS))
        return {
            "link_id": picked(self._times.cover.link_ids, links),
            "date": self._dates[days],
            "day_type": picked(self._day_types, days),
            "period": picked(PERIODS, periods),
            "vehicles": vehicles[cells],
            "delay_hours": delay_s[cells] / 3600,
        }

    def _vehicles(self, ids: Sequence[str]) -> Floats:
        """Ids x departures."""
        clock = self._times.clock
        day_types, kinds = np.unique(clock.day_type[self._columns], return_inverse=True)
        rows = self._demand.filter(pc.field("pair_id").isin(ids) & pc.field("day_type").isin(day_types.tolist()))
        owners = pc.index_in(rows["pair_id"], pa.array(ids, pa.string())).to_numpy()
        trips = np.zeros((len(ids), 24, len(day_types)))
        cells = owners, rows["hour"].to_numpy(), np.searchsorted(day_types, rows["day_type"].to_pylist())
        np.add.at(trips, cells, rows["trips"].to_numpy())
        return trips[:, clock.hour[self._columns], kinds] / _DEPARTURES_PER_HOUR


@kernel
def _trace(
    first: Ints,
    rows: Indices,
    scales: Floats,
    times_s: Floats,
    is_observed: Flags,
    link_of_row: Indices,
    row_free_flow_s: Floats,
    usual_s: Floats,
    usual_column: Ints,
    columns: Ints,
    first_ranked: Ints,
    best: Ints,
    slots: Ints,
    weights: Floats,
    totals: Ints,
    worst_links: Indices,
    worst_excess_s: Floats,
) -> None:
    for departure in range(len(columns)):
        slot = slots[columns[departure]]
        # Pairs are innermost because they share these quarter hours' times, which so stay in the processor's cache.
        for pair in range(len(best)):
            usual_path, best_path = first_ranked[pair, departure], best[pair, departure]
            for turn in range(1 if usual_path == best_path else 2):
                path = best_path if turn else usual_path
                clock_s, last_link, excess_s = float(columns[departure] * QUARTER_HOUR_S), -1, 0.0
                for leg in range(first[path], first[path + 1]):
                    row, scale, entered_s = rows[leg], scales[leg], clock_s
                    clock_s, _ = cross(times_s, is_observed, row, scale, entered_s)
                    link = link_of_row[row]
                    if link >= 0 and path == best_path:
                        delay_s = clock_s - entered_s - scale * row_free_flow_s[row]
                        for kind in range(len(totals)):
                            totals[kind, slot, link, 0] += round(weights[kind, pair, departure]) * (link != last_link)
                            totals[kind, slot, link, 1] += round(weights[kind, pair, departure] * delay_s)
                    if link >= 0 and path == usual_path:
                        quarter = min(int(entered_s * (1 / QUARTER_HOUR_S)), len(usual_column) - 1)
                        over_s = clock_s - entered_s - scale * usual_s[row, usual_column[quarter]]
                        excess_s = over_s + (excess_s if link == last_link else 0.0)
                        is_left = leg + 1 == first[path + 1] or link_of_row[rows[leg + 1]] != link
                        if is_left and excess_s > worst_excess_s[pair, departure]:
                            worst_links[pair, departure], worst_excess_s[pair, departure] = link, excess_s
                    last_link = link
