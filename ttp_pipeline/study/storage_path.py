"""Where files are kept: a path on disk, or one in an S3 bucket."""

import getpass
import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ttp_pipeline.errors import InputError

SCRATCH_VARIABLE = "TTP_SCRATCH"

# One slash too, which is what `Path("s3://bucket")` leaves of the two.
_S3 = re.compile(r"(?is)s3://?([^/]*)(.*)")
_OTHER_SCHEME = re.compile(r"([A-Za-z][\w+.-]+)://")


@dataclass(frozen=True, order=True)
class BucketPath:
    """An object, or a prefix of objects. It is not path-like, so that nothing can take it for a local folder."""

    bucket: str
    key: str = ""

    @classmethod
    def parse(cls, url: str) -> "BucketPath":
        """Read a `url` of the form `s3://bucket/key`."""
        found = _S3.fullmatch(url)
        # Not quoted in the message: it may be a user and a password.
        if not found or not re.fullmatch(r"[A-Za-z0-9][\w.-]{1,254}", found[1], re.ASCII):
            raise InputError(
                "An s3:// address must start with a bucket's name, as in s3://results/town. "
                "Keys and the endpoint go in the AWS_* variables."
            )
        parts = [part for part in found[2].split("/") if part]
        if {".", ".."} & set(parts) or not found[2].isprintable():
            raise InputError(f"s3://{found[1]}: a path in a bucket cannot hold `.`, `..` or a control character.")
        return cls(found[1], "/".join(parts))

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".removesuffix("/")

    def __truediv__(self, name: str) -> "BucketPath":
        return BucketPath(self.bucket, f"{self.key}/{name}" if self.key else name)

    @property
    def name(self) -> str:
        """The last part of the key."""
        return self.key.rpartition("/")[2]

    @property
    def parent(self) -> "BucketPath":
        """The prefix that holds it."""
        return BucketPath(self.bucket, self.key.rpartition("/")[0])

    def below(self, prefix: "BucketPath") -> str:
        """The rest of the key after a `prefix` that it lies under."""
        return self.key.removeprefix((prefix / "").key)

    def is_under(self, prefix: "BucketPath") -> bool:
        """Whether this is `prefix`, or lies under it."""
        return self.bucket == prefix.bucket and f"{self.key}/".startswith((prefix / "").key)


StoragePath = Path | BucketPath


def is_in_bucket(location: str) -> bool:
    """Whether a location is an s3:// address."""
    return _S3.match(location) is not None


def storage_path(location: str | StoragePath, *, relative_to: Path = Path()) -> StoragePath:
    """A warehouse as a user names it: an absolute `Path`, or a `BucketPath` for `s3://bucket/prefix`."""
    text = str(location)
    if is_in_bucket(text):
        path = BucketPath.parse(text)
        if re.search(r"[*?\[\]\\]", path.key):
            raise InputError(f"s3://{path.bucket}: DuckDB cannot read a prefix with * ? [ ] or \\ in it.")
        return path
    if scheme := _OTHER_SCHEME.match(text):
        raise InputError(f"A warehouse is a folder or s3://bucket/prefix, and {scheme[0]} is neither.")
    return Path(os.path.normpath((relative_to / Path(text).expanduser()).absolute()))


def scratch_folder() -> Path:
    """This machine's own disk space for working on buckets."""
    if chosen := os.environ.get(SCRATCH_VARIABLE):
        return Path(os.path.normpath(Path(chosen).expanduser().absolute()))
    return Path(tempfile.gettempdir()) / f"ttp-scratch-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}"


def local_copy(path: StoragePath) -> Path:
    """A folder itself, or the place in the scratch folder that stands for a bucket's prefix."""
    if isinstance(path, Path):
        return path
    scratch = scratch_folder()
    scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
    # The usual name is in a folder that everyone may write to, and what lies there is trusted.
    if not os.environ.get(SCRATCH_VARIABLE) and hasattr(os, "getuid") and scratch.lstat().st_uid != os.getuid():
        raise InputError(f"{scratch}: this scratch folder is another user's. Set {SCRATCH_VARIABLE} to one of yours.")
    return scratch.joinpath("s3", path.bucket, *path.key.split("/"))


def bucket_original(path: Path) -> BucketPath | None:
    """The reverse of `local_copy`. None for a path that stands only for itself."""
    copies = scratch_folder() / "s3"
    if copies not in path.parents:
        return None
    bucket, *parts = path.relative_to(copies).parts
    return BucketPath(bucket, "/".join(parts))
