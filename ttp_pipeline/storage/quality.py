"""Each step's account of what became of its input, published as `quality`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_SCHEMA = pa.schema({"step": pa.string(), "outcome": pa.string(), "count": pa.int64(), "value": pa.float64()})

Counts = Mapping[str, Mapping[str, int]]
"""Step, then outcome, then how many."""
Measurements = Mapping[str, Mapping[str, tuple[int, float]]]
"""The same, with a value that was measured on that many."""


def write_quality(path: Path, counts: Counts, measurements: Measurements | None = None) -> None:
    """Write the outcomes that happened, in a fixed order."""
    rows = [
        {"step": step, "outcome": outcome, "count": count}
        for step, outcomes in counts.items()
        for outcome, count in sorted(outcomes.items())
        if count
    ]
    rows += [
        {"step": step, "outcome": outcome, "count": count, "value": value}
        for step, outcomes in (measurements or {}).items()
        for outcome, (count, value) in sorted(outcomes.items())
    ]
    pq.write_table(pa.Table.from_pylist(rows, _SCHEMA), path)


def add_quality(path: Path, counts: Counts) -> None:
    """Put these steps' counts into a file that may hold others'."""
    write_quality(path, {**(read_quality(path) if path.exists() else {}), **counts})


def join_quality(path: Path, parts: Iterable[Path]) -> None:
    """Write the rows of several steps' files as one."""
    pq.write_table(pa.concat_tables(pq.ParquetFile(part).read() for part in parts), path)


def read_quality(*paths: Path) -> Counts:
    """Gather the counts of several files."""
    counts: dict[str, dict[str, int]] = {}
    for path in paths:
        for row in pq.ParquetFile(path).read().to_pylist():
            counts.setdefault(row["step"], {})[row["outcome"]] = row["count"]
    return counts
