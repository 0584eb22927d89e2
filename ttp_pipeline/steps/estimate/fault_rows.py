"""Faults as rows of `month_faults`, and the count of what became of the readings."""

from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ttp_pipeline.steps.estimate.faults import Fault
from ttp_pipeline.steps.estimate.looks import Estimates

_INSTANT = pa.timestamp("us", "UTC")
FAULTS_SCHEMA = pa.schema(
    {
        "link_id": pa.string(),
        "kind": pa.string(),
        "first_instant": _INSTANT,
        "last_instant": _INSTANT,
        "readings": pa.int32(),
        "is_set_aside": pa.bool_(),
        "detail": pa.string(),
    }
)


def write_faults(path: Path, faults: list[Fault], estimates: Estimates) -> Counter[str]:
    """Returns the readings by outcome: kept, or the kind of fault for which they were set aside."""
    times, outcomes = estimates.times, Counter(kept=int(estimates.was_read.sum()))
    instants, rows = times.clock.instants(np.arange(len(times.clock))).astype("datetime64[us]").view(np.int64), []
    for fault in sorted(faults, key=lambda each: (-1 if each.link is None else each.link, each.first, each.kind)):
        cells = slice(None) if fault.link is None else fault.link, slice(fault.first, fault.last + 1)
        counted = estimates.was_read[cells]
        if fault.is_set_aside:
            counted = counted & (estimates.is_filled[cells] | np.isnan(times.times_s[cells]))
            outcomes.update({fault.kind: int(counted.sum()), "kept": -int(counted.sum())})
        link_id = None if fault.link is None else times.link_ids[fault.link]
        row = link_id, fault.kind, *instants[[fault.first, fault.last]].tolist(), int(counted.sum()), *fault[-2:]
        rows.append(dict(zip(FAULTS_SCHEMA.names, row, strict=True)))
    pq.write_table(pa.Table.from_pylist(rows, FAULTS_SCHEMA), path, compression="zstd")
    return outcomes
