"""A fleet's cleaned fixes, as the clean step hands them to the estimate step."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ttp_pipeline.process.arrays import Flags, Floats, Ints

LONGEST_STEP_S = 200.0
"""Two fixes that are further apart than this say too little about the way between them."""


class Fixes(NamedTuple):
    """Some vehicles' fixes of one local day, trip after trip."""

    vehicle: Ints
    """A number from 0 that holds for this month only."""
    starts_trip: Flags
    time_s: Floats
    """Since the start of the month."""
    lon_lat: Floats

    def save(self, path: Path) -> None:
        np.savez(path, **self._asdict())

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            return cls(**arrays)


def part_file(folder: Path, day: int, number: int) -> Path:
    """Where one of the parts of a day of the month is kept."""
    return folder / f"fixes-{day:02d}-{number:05d}.npz"


def parts_by_day(folder: Path) -> dict[int, list[Path]]:
    """The parts in a folder, in order, by their day of the month."""
    parts: dict[int, list[Path]] = {}
    for path in sorted(folder.glob("fixes-*.npz")):
        parts.setdefault(int(path.name.split("-")[1]), []).append(path)
    return parts
