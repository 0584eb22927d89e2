"""What every method is given to spend, and what it hands back."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ttp_pipeline.process.arrays import Indices

DEFAULT_WORK_LIMIT = 10_000_000_000


class Work:
    """What is left to spend. A unit is about one arithmetic step on one instant, so a limit stops at the same place on
    every run."""

    def __init__(self, limit: int) -> None:
        self.left = min(limit, 2**62)

    def spend(self, units: int) -> None:
        self.left -= units

    @contextmanager
    def part(self, share: float) -> Iterator["Work"]:
        """Lend a share of what is left."""
        part = Work(lent := int(self.left * share))
        yield part
        self.spend(lent - part.left)

    @property
    def is_spent(self) -> bool:
        return self.left <= 0


class Answer(NamedTuple):
    """A method's paths, and what it proved about them."""

    paths: list[Indices]
    bound_s: float = 0.0
    """No k paths have a lower regret, summed over the instants."""
    is_proved: bool = False
