"""Which links a journey loses its time on, and `link_days`, which adds that up."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Floats, Indices
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.output import Columns, picked
from ttp_pipeline.steps.measure.parts import UNITS, LinkTotals
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, Paths, cross

Places = NDArray[np.int64]

PERIODS = ("morning", "midday", "evening", "night")
PERIOD_OF_HOUR = np.repeat([3, 0, 1, 2, 3], [6, 4, 6, 4, 4])
_LINKS_AT_ONCE = 1_000
_LEAST_EXCESS_S = 1.0


class LinkDelays:
    """Collects the delays of one group of pairs after another. A slot is one period of one local date."""

    def __init__(self, times: MonthTimes, departures: Departures) -> None:
        self._times, self._columns, clock = times, departures.columns, times.clock
        self._dates, first_columns, days = np.unique(clock.date, return_index=True, return_inverse=True)
        self._day_types = clock.day_type[first_columns]
        self._slots = len(PERIODS) * days + PERIOD_OF_HOUR[clock.hour]
        self.totals = LinkTotals("delays", len(PERIODS) * len(self._dates), len(times.cover.link_ids))

    def trace(self, paths: Paths, first_ranked: Places, best: Places) -> tuple[Indices, Floats]:
        """Add the delays on the `best` paths, and find the first-ranked's link that ran furthest over its usual time.

        All are pairs x departures. An incident is looked for on the first-ranked path because the best may avoid it.
        """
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
            totals=self.totals.cells,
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
            journeys, delay = self.totals.cells[slots, part].T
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
                "journeys": journeys[cells] // int(UNITS),
                "delay_s": delay[cells] / UNITS,
            }


@kernel
def _trace(
    first: Places,
    rows: Indices,
    scales: Floats,
    times_s: Floats,
    is_observed: NDArray[np.bool_],
    link_of_row: Indices,
    row_free_flow_s: Floats,
    usual_s: Floats,
    usual_column: Places,
    columns: Places,
    first_ranked: Places,
    best: Places,
    slots: Places,
    totals: Places,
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
                        totals[slot, link, 0] += int(UNITS) * (link != last_link)
                        totals[slot, link, 1] += round(UNITS * (clock_s - entered_s - scale * row_free_flow_s[row]))
                    if link >= 0 and path == usual_path:
                        quarter = min(int(entered_s * (1 / QUARTER_HOUR_S)), len(usual_column) - 1)
                        over_s = clock_s - entered_s - scale * usual_s[row, usual_column[quarter]]
                        excess_s = over_s + (excess_s if link == last_link else 0.0)
                        is_left = leg + 1 == first[path + 1] or link_of_row[rows[leg + 1]] != link
                        if is_left and excess_s > worst_excess_s[pair, departure]:
                            worst_links[pair, departure], worst_excess_s[pair, departure] = link, excess_s
                    last_link = link
