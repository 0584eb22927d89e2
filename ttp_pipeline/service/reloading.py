"""Keep the served month up to date with the warehouse, and the live times with the archive."""

import gc
import logging
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ttp_pipeline.analysis.live.board import LiveBoard
from ttp_pipeline.analysis.served import ServedMonth
from ttp_pipeline.analysis.trip import Planner
from ttp_pipeline.errors import TtpError
from ttp_pipeline.process.memory import release_memory
from ttp_pipeline.storage.repeating import repeating

log = logging.getLogger(__name__)


class Reloader:
    """A request takes `current` once and uses that month throughout. A new one replaces it only when fully loaded."""

    def __init__(self, first: ServedMonth, interval_s: float, board: LiveBoard) -> None:
        self._board = board
        self.current, self._interval_s = first, interval_s
        self._replaced: list[weakref.ref[Planner]] = []
        self._earlier: ServedMonth | None = None
        self._loading = threading.Lock()
        self.choices = first.choices()
        """The months that a request may name."""
        self.problem: str | None = None
        """Why the last look at the warehouse or the archive failed."""

    def loaded(self, month: str | None) -> ServedMonth | None:
        """The named month, or else the current one, if it is in memory."""
        held = (self.current, self._earlier)
        return next((each for each in held if each and month in (None, each.planner.month)), None)

    def load(self, month: str) -> ServedMonth:
        """Only one month is kept beside the current one, so that addresses cannot fill the memory."""
        with self._loading:
            if not (served := self.loaded(month)):
                served = self.current.other(month)
                self._let_go(self._earlier)
                self._earlier = served
            return served

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Look at the warehouse in the background while the block runs."""
        self._look(self._follow)
        with repeating(lambda: self._look(self._follow, self._reload), self._interval_s):
            yield

    def _look(self, *steps: Callable[[], None]) -> None:
        problems = []
        for step in steps:
            try:
                step()
            except Exception as error:  # Whatever is wrong with the warehouse, the loaded month is still good.
                problems.append(str(error) if isinstance(error, TtpError) else f"{type(error).__name__}: {error}")
        problem = " ".join(problems) or None
        if problem and problem != self.problem:
            log.warning("Still serving %s. %s", self.current.planner.month, problem)
        self.problem = problem

    def _follow(self) -> None:
        self._board.add_collected(self.current.router)

    def _reload(self) -> None:
        # Requests that were under way keep a replaced month for a while.
        if self._replaced:
            gc.collect()
            release_memory()
            self._replaced = [planner for planner in self._replaced if planner()]
        if newer := self.current.successor():
            self._let_go(self.current)
            self.current = newer
            log.info("Now serving %s, from run %s.", newer.planner.month, newer.published.run_id)
        self.choices = self.current.choices()
        with self._loading:
            if self._earlier and (newer := self._earlier.successor()):
                self._let_go(self._earlier)
                self._earlier = newer

    def _let_go(self, served: ServedMonth | None) -> None:
        if served:
            self._replaced.append(weakref.ref(served.planner))
