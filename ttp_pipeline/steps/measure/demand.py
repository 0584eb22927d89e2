"""`link_demand`: the delay on each link, weighted by how many vehicles make each journey."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ttp_pipeline.process.arrays import Flags, Floats, Indices, Ints
from ttp_pipeline.process.compiled import kernel
from ttp_pipeline.steps.measure.delays import PERIOD_OF_HOUR, PERIODS
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.output import picked, table_writer
from ttp_pipeline.steps.measure.parts import UNITS, LinkTotals
from ttp_pipeline.traffic import QUARTER_HOUR_S, MonthTimes, Paths, cross

_DEPARTURES_PER_HOUR = 4


class LinkDemand:
    """Adds up the vehicles on each link and their delay. A slot is one period of one local date."""

    def __init__(self, times: MonthTimes, departures: Departures, demand: Path) -> None:
        self._times, self._columns, clock = times, departures.columns, times.clock
        self._dates, first_columns, days = np.unique(clock.date, return_index=True, return_inverse=True)
        self._day_types = clock.day_type[first_columns]
        self._slots = len(PERIODS) * days + PERIOD_OF_HOUR[clock.hour]
        self._demand = pq.ParquetFile(demand).read()
        self.totals = LinkTotals("demand", len(PERIODS) * len(self._dates), len(times.cover.link_ids))

    def add(self, ids: Sequence[str], paths: Paths, taken: Ints | None = None) -> None:
        """Drive the demand of some pairs or corridors. `taken` is ids x departures of paths: by default one each."""
        times, rows = self._times, self._demand.filter(pc.field("pair_id").isin(ids))
        day_types, kinds = np.unique(times.clock.day_type[self._columns], return_inverse=True)
        rows = rows.filter(pc.field("day_type").isin(day_types.tolist()))
        owners = pc.index_in(rows["pair_id"], pa.array(ids, pa.string())).to_numpy()
        trips = np.zeros((len(ids), 24, len(day_types)))
        cells = owners, rows["hour"].to_numpy(), np.searchsorted(day_types, rows["day_type"].to_pylist())
        np.add.at(trips, cells, rows["trips"].to_numpy())
        vehicles = trips[:, times.clock.hour[self._columns], kinds] / _DEPARTURES_PER_HOUR
        journeys, leaves = np.nonzero(vehicles > 0)
        _charge(
            paths.first,
            paths.rows,
            paths.scales,
            journeys.copy() if taken is None else taken[journeys, leaves],
            self._columns[leaves],
            UNITS * vehicles[journeys, leaves],
            times.times_s,
            times.is_observed,
            times.link_of_row,
            times.row_free_flow_s,
            self._slots,
            self.totals.cells,
        )

    def write(self, out: Path) -> None:
        """Write link_demand.parquet."""
        vehicles, delay_s = self.totals.cells.T / UNITS
        links, slots = cells = np.nonzero(vehicles)
        days, periods = np.divmod(slots, len(PERIODS))
        with table_writer("link_demand", out) as append:
            append(
                {
                    "link_id": picked(self._times.cover.link_ids, links),
                    "date": self._dates[days],
                    "day_type": picked(self._day_types, days),
                    "period": picked(PERIODS, periods),
                    "vehicles": vehicles[cells],
                    "delay_hours": delay_s[cells] / 3600,
                }
            )


@kernel
def _charge(
    first: Ints,
    rows: Indices,
    scales: Floats,
    path_of_trip: Ints,
    column_of_trip: Ints,
    vehicles: Floats,
    times_s: Floats,
    is_observed: Flags,
    link_of_row: Indices,
    row_free_flow_s: Floats,
    slots: Ints,
    totals: Ints,
) -> None:
    for trip in range(len(vehicles)):
        path, slot = path_of_trip[trip], slots[column_of_trip[trip]]
        clock_s, last_link = float(column_of_trip[trip] * QUARTER_HOUR_S), -1
        for leg in range(first[path], first[path + 1]):
            row, entered_s = rows[leg], clock_s
            clock_s, _ = cross(times_s, is_observed, row, scales[leg], entered_s)
            link = link_of_row[row]
            if link >= 0:
                delay_s = clock_s - entered_s - scales[leg] * row_free_flow_s[row]
                totals[slot, link, 0] += round(vehicles[trip]) * (link != last_link)
                totals[slot, link, 1] += round(vehicles[trip] * delay_s)
            last_link = link
