"""The reliability of single links, and the roads that they lie on."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.months import Month
from ttp_pipeline.steps.measure.output import table_writer
from ttp_pipeline.storage.database import Connection, connect, create_table, execute, view_parquet, view_tables
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.step_tables import table_file
from ttp_pipeline.study import Study

_PERIODS_AT_ONCE = 4_096


def link_roads(connection: Connection, month: Month) -> pa.Array:
    """Make the table `link_roads`, and return the measured links' roads in the order of their ids."""
    create_table(connection, "road_names", "traffic/road_names", month=str(month))
    create_table(connection, "link_roads", "traffic/link_roads", month=str(month))
    return execute(connection, "measure/measured_link_roads").to_arrow_table()["road"].combine_chunks()


def measure_links(connection: Connection, study: Study, first: Month, last: Month, out: Path) -> None:
    """Write `link_periods` and `link_reliability`, over these months together."""
    view_tables(connection, _write_periods(connection, study, first, last, out))
    write_geoparquet(connection, table_file(out, "link_reliability"), "measure/link_reliability")


def write_link_periods(study: Study, month: Month, link_times: Path, out: Path) -> Path:
    """Write `link_periods` without the links' roads, for a month that is only checked."""
    with connect(study, spill_folder=out) as connection:
        view_parquet(connection, "link_times", link_times)
        connection.register("link_roads", pa.schema({"link_id": pa.string(), "road": pa.string()}).empty_table())
        return _write_periods(connection, study, month, month, out)


def _write_periods(connection: Connection, study: Study, first: Month, last: Month, out: Path) -> Path:
    zone, days = study.timezone, pd.date_range(first.days[0], last.days[-1]).date
    span, weekend = {"start": first.start(zone), "end": last.end(zone)}, list(filter(study.calendar.is_weekend, days))
    periods = execute(connection, "measure/period_times", timezone=zone, weekend_dates=weekend, **span)
    with table_writer("link_periods", out) as append:
        for batch in periods.to_arrow_reader(_PERIODS_AT_ONCE):
            append({name: batch[name] for name in batch.schema.names} | _distributions(batch["observed_s"]))
    return table_file(out, "link_periods")


def _distributions(observed_s: pa.ListArray) -> dict[str, Any]:
    """Nearest-rank percentiles and counts of each list. One sort gives both, in a third of the time of SQL's."""
    sizes = pc.list_value_length(observed_s).fill_null(0).to_numpy()
    list_keys = np.arange(len(sizes) + 1, dtype=np.int64) << 32
    keys = np.sort(np.repeat(list_keys[:-1], sizes) | observed_s.flatten().to_numpy())
    times_s, starts = np.append(keys.astype(np.int32), 0), np.searchsorted(keys, list_keys[:-1])
    runs = np.flatnonzero(np.diff(keys, prepend=-1))
    offsets = np.searchsorted(keys[runs], list_keys).astype(np.int32)
    return {
        "observations": sizes,
        "times_s": pa.ListArray.from_arrays(offsets, times_s[runs]),
        "counts": pa.ListArray.from_arrays(offsets, np.diff(runs, append=len(keys))),
    } | {
        f"p{percent}_s": pa.array(times_s[starts + (percent * sizes - 1) // 100], mask=sizes == 0)
        for percent in (50, 80, 95)
    }
