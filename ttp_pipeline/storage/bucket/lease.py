"""A lock among machines that share only a bucket."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ttp_pipeline.errors import TtpError
from ttp_pipeline.storage.bucket import objects
from ttp_pipeline.storage.bucket.client import StoreError
from ttp_pipeline.storage.repeating import repeating
from ttp_pipeline.study.storage_path import BucketPath


@contextmanager
def leased(path: BucketPath, *, lapse_s: float = 60) -> Iterator[None]:
    """Hold the object `path` and keep rewriting it. A waiter takes it once it has not changed for `lapse_s`.

    A holder that is frozen for so long loses it unawares. So it may save repeated work, but must not guard a result.
    """
    holder = uuid.uuid4().hex.encode()
    _acquire(path, holder, lapse_s)

    def renew() -> None:
        with suppress(TtpError):
            content, etag = objects.read(path)
            if content.startswith(holder):
                objects.write_if_unchanged(path, holder + uuid.uuid4().hex.encode(), etag)

    try:
        with repeating(renew, lapse_s / 6):
            yield
    finally:
        with suppress(TtpError):
            if objects.read(path)[0].startswith(holder):
                objects.delete([path])


def _acquire(path: BucketPath, holder: bytes, lapse_s: float) -> None:
    """Only the waiter's own clock is used, so the machines' clocks need not agree."""
    seen, seen_at, is_refused = None, time.monotonic(), False
    while True:
        content, etag = objects.read(path)
        if content.startswith(holder):
            return
        if etag != seen:
            seen, seen_at = etag, time.monotonic()
        still_s = time.monotonic() - seen_at
        if is_refused and still_s > 2 * lapse_s:
            raise StoreError(f"{path}: the store keeps refusing a conditional write whose condition holds.")
        if etag is None or still_s > lapse_s:
            is_refused = objects.write_if_unchanged(path, holder, etag) is None
            if not is_refused:
                continue
        time.sleep(min(1, lapse_s / 6))
