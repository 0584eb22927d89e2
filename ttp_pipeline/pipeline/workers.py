"""Run a job for each batch on every core, in processes that never outlive this one."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, MutableSequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from multiprocessing.connection import Connection

Advance = Callable[[float], None]
Job = Callable[[int, Advance], None]
"""Takes a batch's index, and a function to tell of its progress. It must survive pickling."""

_POLL_S = 0.2
_progress: MutableSequence[float]


def run_batches(job: Job, batches: int, workers: int, advance: Advance) -> None:
    """Run `job` for each index below `batches`. The first failure stops all of them."""
    if min(batches, workers) == 1:
        for index in range(batches):
            job(index, advance)
        return
    # A fork would copy the locks that DuckDB's and Arrow's threads hold.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    progress = context.RawArray("d", batches)
    with lifeline, held_end, ProcessPoolExecutor(min(batches, workers), context, _start, (lifeline, progress)) as pool:
        try:
            pending, reported = {pool.submit(_work, job, index) for index in range(batches)}, 0.0
            while pending:
                finished, pending = wait(pending, _POLL_S, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                done = sum(progress)
                advance(done - reported)
                reported = done
        except BaseException:
            held_end.close()
            raise


def _start(lifeline: Connection, progress: MutableSequence[float]) -> None:
    global _progress
    _progress = progress
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()


def _exit_when_cut(lifeline: Connection) -> None:
    """Nothing is ever sent, so the pipe wakes us only when the parent closes it or dies, even by SIGKILL."""
    lifeline.poll(None)
    os._exit(1)


def _work(job: Job, index: int) -> None:
    def advance(amount: float) -> None:
        _progress[index] += amount

    job(index, advance)
