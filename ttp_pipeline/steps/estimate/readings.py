"""A month's readings as a matrix of links by quarter hours, and the way back to `link_times`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ttp_pipeline.process.arrays import Flags, Floats
from ttp_pipeline.traffic import Clock

_ROW_GROUP_ROWS = 200_000
_LINK_TIMES = pa.schema(
    {
        "link_id": pa.dictionary(pa.int32(), pa.string()),
        "instant": pa.timestamp("us", "UTC"),
        "travel_time_s": pa.float64(),
        "is_observed": pa.bool_(),
        "hour": pa.int8(),
        "is_filled": pa.bool_(),
        "is_poor": pa.bool_(),
    }
)


@dataclass(frozen=True)
class Readings:
    """The links that have any, in the order of their ids."""

    link_ids: list[str]
    clock: Clock
    times_s: Floats
    """NaN where the feed gave nothing."""
    is_observed: Flags
    """False for the publisher's own in-fill too."""

    @classmethod
    def load(cls, path: Path, clock: Clock) -> Self:
        """From the clean step's `readings.parquet`."""
        file = pq.ParquetFile(path, read_dictionary=["link_id"])
        groups, used = range(file.num_row_groups), set()
        for group in groups:
            names = file.read_row_group(group, ["link_id"])["link_id"].combine_chunks()
            used.update(names.dictionary.filter(np.bincount(names.indices, minlength=len(names.dictionary)) > 0))
        link_ids = pa.array(sorted(name.as_py() for name in used), pa.string())
        times_s = np.full((len(link_ids), len(clock)), np.nan)
        is_observed = np.zeros(times_s.shape, np.bool_)
        for group in groups:
            rows = file.read_row_group(group, ["link_id", "instant", "travel_time_s", "is_observed"]).combine_chunks()
            names = rows["link_id"].chunk(0)
            links = pc.index_in(names.dictionary, link_ids).take(names.indices).to_numpy().astype(np.int64)
            cells = links * len(clock) + clock.columns(rows["instant"].to_numpy())
            times_s.reshape(-1)[cells] = rows["travel_time_s"].to_numpy()
            is_observed.reshape(-1)[cells] = rows["is_observed"].to_numpy()
        return cls(link_ids.to_pylist(), clock, times_s, is_observed)

    def span(self, is_known: Flags) -> tuple[slice, Self]:
        """The columns from the first known one to the last, and a copy of them in which the others have no readings."""
        known = np.flatnonzero(is_known)
        part = slice(known[0], known[-1] + 1) if len(known) else slice(0, 1)
        return part, replace(
            self,
            clock=self.clock.part(part),
            times_s=np.where(is_known[part], self.times_s[:, part], np.nan),
            is_observed=self.is_observed[:, part] & is_known[part],
        )


def write_link_times(path: Path, times: Readings, is_filled: Flags, is_poor: Flags) -> None:
    """Write every cell that has a time, by hour, link and instant."""
    link_ids, clock = pa.array(times.link_ids, pa.string()), times.clock
    instants_us = clock.instants(np.arange(len(clock))).astype("datetime64[us]").view(np.int64)
    keys = ["link_id", "instant", "hour"]
    with (
        path.open("wb") as stream,
        pq.ParquetWriter(stream, _LINK_TIMES, compression="zstd", use_dictionary=keys, store_schema=False) as file,
    ):
        for hour in range(24):
            columns = np.flatnonzero(clock.hour == hour)
            links, places = np.nonzero(~np.isnan(times.times_s.take(columns, axis=1)))
            cells: NDArray[np.int64] = links * len(clock) + columns[places]
            values = [
                pa.DictionaryArray.from_arrays(links.astype(np.int32), link_ids),
                instants_us[columns[places]],
                times.times_s.take(cells),
                times.is_observed.take(cells),
                np.full(len(cells), hour, np.int8),
                is_filled.take(cells),
                is_poor.take(cells),
            ]
            if len(cells):
                file.write_table(pa.table(values, schema=_LINK_TIMES), _ROW_GROUP_ROWS)
