"""`[resources]`: how much of the machine a run may take. None of it changes a result."""

import os
import re

from pydantic import ByteSize, Field, TypeAdapter, field_validator

from ttp_pipeline.study.section import Section

_MIN_MEMORY_BYTES = 200_000_000
_BYTES_PER_DUCKDB_THREAD = 250_000_000


class ResourceSettings(Section):
    memory_limit: str = "1500MB"
    """DuckDB's memory in each step. What does not fit spills into the warehouse's folder."""
    workers: int | None = Field(default=None, ge=1, le=1024, strict=True)
    """Solver processes of `ttp run`, and DuckDB's threads. Unset, every core."""
    batch_pairs: int | None = Field(default=None, ge=1, strict=True)
    """Pairs in a batch, raised if that makes over 256 batches. Unset, 25 to 250, more in a larger study."""

    @field_validator("memory_limit")
    @classmethod
    def _is_a_size(cls, text: str) -> str:
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)? ?[MGT]i?B", text, re.IGNORECASE) or _bytes(text) < _MIN_MEMORY_BYTES:
            raise ValueError(f"{text!r} is not a size of at least 200MB, such as 4GB")
        return text

    @property
    def worker_count(self) -> int:
        """`workers`, or else every core that this process may use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or cores or 1

    @property
    def duckdb_threads(self) -> int:
        """As many as the memory limit can feed: each thread holds buffers that cannot spill."""
        return max(1, min(self.worker_count, _bytes(self.memory_limit) // _BYTES_PER_DUCKDB_THREAD))


def _bytes(size: str) -> int:
    return TypeAdapter(ByteSize).validate_python(size)
