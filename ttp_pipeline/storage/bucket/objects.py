"""Read, write, list and delete objects. A write is seen whole or not at all, and at once by every later request."""

import io
import mimetypes
import shutil
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any, TypeVar

from ttp_pipeline.storage.bucket.client import PARALLEL_REQUESTS, ConditionError, client, explained, status_of
from ttp_pipeline.study.storage_path import BucketPath

PART_BYTES = 16 << 20
"""A larger file is sent in parts of this size, each retried by itself. S3 wants at least 5 MiB."""

_UNKNOWN_HEADER = ("NotImplemented", "InvalidArgument", "InvalidRequest")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Listed:
    path: BucketPath
    etag: str
    """Changes with the content."""
    modified: datetime
    size_bytes: int


def listing(start: BucketPath) -> list[Listed]:
    """Every object whose key starts with this one's, in order. For a folder's, pass `folder / ""`."""
    with explained(start):
        pages = client().s3.get_paginator("list_objects_v2").paginate(Bucket=start.bucket, Prefix=start.key)
        entries = [entry for page in pages for entry in page.get("Contents", ()) if not entry["Key"].endswith("/")]
    found = [
        Listed(BucketPath(start.bucket, entry["Key"]), entry["ETag"], entry["LastModified"], entry["Size"])
        for entry in entries
    ]
    return sorted(found, key=lambda listed: listed.path)


def look_up(path: BucketPath) -> Listed | None:
    """One object, if it is there."""
    with explained(path):
        try:
            reply = client().s3.head_object(**_named(path))
        except Exception as error:
            if status_of(error)[0] not in (400, 403, 404):
                raise
            # The reply to a HEAD has no body, and so does not tell a missing object from a missing bucket.
            if (reply := _get(path)) is None:
                return None
            reply["Body"].close()
    return Listed(path, reply["ETag"], reply["LastModified"], reply["ContentLength"])


def read_into(stream: IO[bytes], path: BucketPath) -> str | None:
    """Fill an empty stream with an object and return its ETag, or None if there is no such object."""
    from botocore.exceptions import IncompleteReadError, ReadTimeoutError, ResponseStreamingError

    with explained(path):
        attempts_left = client().attempts
        while True:
            if (reply := _get(path)) is None:
                return None
            try:
                shutil.copyfileobj(reply["Body"], stream, 1 << 20)
                return str(reply["ETag"])
            except (IncompleteReadError, ReadTimeoutError, ResponseStreamingError):
                # boto3 retries a request, but not a reply that breaks off.
                if not (attempts_left := attempts_left - 1):
                    raise
                stream.seek(0)
                stream.truncate()
            finally:
                reply["Body"].close()


def read(path: BucketPath) -> tuple[bytes, str | None]:
    """A small object and its ETag, which is None if there is no such object."""
    stream = io.BytesIO()
    etag = read_into(stream, path)
    return stream.getvalue(), etag


def write(path: BucketPath, content: bytes) -> str:
    """Create or replace a small object, and return its ETag."""
    kind = mimetypes.guess_type(path.name)[0] or "application/octet-stream"
    with explained(path):
        return str(client().s3.put_object(**_named(path), Body=content, ContentType=kind)["ETag"])


def write_if_unchanged(path: BucketPath, content: bytes, etag: str | None) -> str | None:
    """Write only if the object still has this ETag, or for None is still absent. Returns the new ETag, or else None.

    None does not prove that nothing was written: if the reply was lost, the retry meets its own first attempt.
    """
    # Ceph RGW and DigitalOcean Spaces match an ETag only without its quotes, and other stores only with them.
    spellings = dict.fromkeys([etag, etag.strip('"')]) if etag else {}
    conditions = [{"IfMatch": spelling} for spelling in spellings] or [{"IfNoneMatch": "*"}]
    with explained(path):
        for condition in conditions:
            try:
                return str(client().s3.put_object(**_named(path), Body=content, **condition)["ETag"])
            except Exception as error:
                status, code = status_of(error)
                # 409 is a conflict with a request in flight, and NoSuchKey an object that was deleted meanwhile.
                if status == 409 or code == "NoSuchKey":
                    break
                is_unknown = status == 501 or code in _UNKNOWN_HEADER
                if is_unknown and condition is conditions[0]:
                    raise ConditionError(f"{path}: the store refuses a conditional write ({code}).") from None
                if status != 412 and not is_unknown:
                    raise
    return None


def conditions_fault(probe: BucketPath) -> str | None:
    """What is wrong with the store's conditional writes, if anything. It writes `probe`, and deletes it."""
    try:
        write_if_unchanged(probe, b"first", None)
        content, etag = read(probe)
        if content != b"first":
            return "refuses a conditional write of a new object, or does not show it at once"
        if any(write_if_unchanged(probe, b"stale", stale) for stale in (None, f'"{"0" * 32}"')):
            return "ignores conditional writes"
        write_if_unchanged(probe, b"second", etag)
        if read(probe)[0] != b"second":
            return "refuses a conditional write whose condition holds, or does not show it at once"
    except ConditionError:
        return "does not know conditional writes"
    finally:
        delete([probe])
    return None


def upload(file: Path, path: BucketPath) -> str | None:
    """Create or replace an object. Returns its ETag, or None if another writer has replaced it already."""
    if file.stat().st_size <= PART_BYTES:
        return write(path, file.read_bytes())
    from boto3.s3.transfer import TransferConfig

    config = TransferConfig(PART_BYTES, max_concurrency=4, multipart_chunksize=PART_BYTES)
    mark = uuid.uuid4().hex
    with explained(path), file.open("rb") as stream:
        client().s3.upload_fileobj(stream, path.bucket, path.key, {"Metadata": {"upload": mark}}, Config=config)
        reply = client().s3.head_object(**_named(path))
    return str(reply["ETag"]) if mark in reply["Metadata"].values() else None


def delete(paths: Iterable[BucketPath]) -> None:
    """Delete objects, whether or not they are there. Stores differ on the request that deletes many at once."""

    def delete_one(path: BucketPath) -> None:
        with explained(path):
            client().s3.delete_object(**_named(path))

    in_parallel(delete_one, paths)


def delete_folder(folder: BucketPath) -> None:
    """Delete every object under a prefix, and the parts of its unfinished uploads."""
    abort_uploads(folder)
    delete(listed.path for listed in listing(folder / ""))


def abort_uploads(folder: BucketPath, *, begun_before: datetime | None = None) -> None:
    """S3 keeps, and bills for, the parts of an upload that was killed, and no listing of objects shows them."""
    with explained(folder):
        s3 = client().s3
        try:
            pages = s3.get_paginator("list_multipart_uploads").paginate(Bucket=folder.bucket, Prefix=(folder / "").key)
            for begun in [begun for page in pages for begun in page.get("Uploads", ())]:
                # A store that gives no date cannot show that an upload is old.
                if begun_before is None or begun.get("Initiated", begun_before) < begun_before:
                    s3.abort_multipart_upload(Bucket=folder.bucket, Key=begun["Key"], UploadId=begun["UploadId"])
        except Exception as error:
            # It takes permissions of its own, which a bucket with a lifecycle rule need not give.
            if status_of(error)[0] not in (403, 404, 501):
                raise


def in_parallel(request: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """A request for each item, several at a time. The first failure calls off those that have not begun."""
    with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
        return list(pool.map(request, items))


def _get(path: BucketPath) -> Any:
    try:
        return client().s3.get_object(**_named(path))
    except Exception as error:
        if status_of(error)[1] == "NoSuchKey":
            return None
        raise


def _named(path: BucketPath) -> dict[str, Any]:
    return {"Bucket": path.bucket, "Key": path.key}
