"""Run a job for each batch on every core, in processes that never outlive this one."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, MutableSequence
from concurrent.futures import FIRST_EXCEPTION, Executor, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import Connection

from ttp_pipeline.process.memory import collect_seldom

Advance = Callable[[float], None]
Job = Callable[[int, Advance], None]
"""Takes a batch's index, and a function to tell of its progress. It must survive pickling."""
BatchRunner = Callable[[int, Advance], None]
"""Runs the job for each index below a number of batches. The first failure stops all of them."""

_POLL_S = 0.2
_progress: MutableSequence[float]


@contextmanager
def started_workers(
    job: Job, most_workers: int, most_batches: int, prepare: Callable[[], None] | None = None
) -> Iterator[BatchRunner]:
    """Start the processes at once, so that they import and `prepare` while this one does other work.

    The job must not rely on `prepare`, whose failures go unreported.
    """
    count = min(most_workers, most_batches)
    if count == 1:
        yield partial(_run_here, job)
        return
    # A fork would copy the locks that DuckDB's and Arrow's threads hold.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    progress = context.RawArray("d", most_batches)
    with lifeline, held_end, ProcessPoolExecutor(count, context, _start, (lifeline, progress)) as pool:
        try:
            for _ in range(count):
                pool.submit(_load, job, prepare)
            yield partial(_run_on, pool, progress, job)
        except BaseException:
            held_end.close()
            raise


def _run_here(job: Job, batches: int, advance: Advance) -> None:
    for index in range(batches):
        job(index, advance)


def _run_on(pool: Executor, progress: MutableSequence[float], job: Job, batches: int, advance: Advance) -> None:
    pending, reported = {pool.submit(_work, job, index) for index in range(batches)}, 0.0
    while pending:
        finished, pending = wait(pending, _POLL_S, FIRST_EXCEPTION)
        for future in finished:
            future.result()
        done = sum(progress)
        advance(done - reported)
        reported = done


def _start(lifeline: Connection, progress: MutableSequence[float]) -> None:
    global _progress
    _progress = progress
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()


def _exit_when_cut(lifeline: Connection) -> None:
    """Nothing is ever sent, so the pipe wakes us only when the parent closes it or dies, even by SIGKILL."""
    lifeline.poll(None)
    os._exit(1)


def _load(job: Job, prepare: Callable[[], None] | None) -> None:
    """The pool starts a process for each task, and unpickling this one does the imports."""
    if prepare:
        prepare()


def _work(job: Job, index: int) -> None:
    def advance(amount: float) -> None:
        _progress[index] += amount

    job(index, advance)
