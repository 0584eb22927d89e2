"""Work that goes on in the background: renewing a lease or keys, or looking for a new publication."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def repeating(action: Callable[[], None], every_s: float) -> Iterator[None]:
    """Call `action` on another thread after each pause, until the block ends."""
    is_done = threading.Event()

    def repeat() -> None:
        while not is_done.wait(every_s):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_done.set()
        thread.join()
