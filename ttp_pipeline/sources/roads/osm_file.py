"""Open a map by its content, whatever it is called."""

import bz2
import codecs
import gzip
import io
import mmap
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import numpy as np
import osmium

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import overpass_remark
from ttp_pipeline.storage.files import SourceFile

MAX_UNZIPPED_BYTES = 20_000_000_000

_HEAD_BYTES = 65_536
_ASK = "Ask for `(._;>;); out;` instead."
_ENDINGS = (".osm", ".osh", ".pbf", ".osm.gz", ".osm.bz2", ".xml")
_ROOT = re.compile(r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+(?P<tag><osm(?=[\s>/]).*?(?P<close>/?>))")
_PACKED_BY_MAGIC: dict[bytes, Callable[[Path], IO[bytes] | io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
}
_DELETED_IN_EDITOR = re.compile(rb"""(<(?:node|way|relation)\s)([^>]*?\baction=["']delete["'][^>]*>)""")
_NODE_ID = re.compile(rb"""<node\s(?:[^>]*?\s)??id=["'](-?\d{1,18})""")
_VISIBLE = re.compile(rb"""\bvisible=["']\w*["']""")


class MapFile(osmium.io.File):
    """A map that osmium can read."""

    def __init__(self, path: Path, file_format: str) -> None:
        super().__init__(str(path), file_format)
        self._path, self._is_xml = path, file_format != "pbf"
        with osmium.io.Reader(self, osmium.osm.NOTHING) as reader:
            self._is_history = reader.header().has_multiple_object_versions
        # Only PBF says whether it holds old versions.
        self.may_hold_history = self._is_history or self._is_xml

    @property
    def repeats_nodes(self) -> bool:
        """Whether some node may be there in several versions."""
        if not self._is_xml:
            return self._is_history
        with self._path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as xml:
            node_ids = np.sort(np.fromiter((int(node[1]) for node in _NODE_ID.finditer(xml)), np.int64))
        return bool((node_ids[1:] == node_ids[:-1]).any())


@contextmanager
def open_map(source: SourceFile, scratch: Path) -> Iterator[MapFile]:
    """Yield the map for osmium to read. Whatever it then finds wrong with the file becomes an InputError."""
    with TemporaryDirectory(dir=scratch) as folder:
        try:
            yield _as_osmium_file(source.path, source.name, Path(folder))
        except osmium.InvalidLocationError:
            raise InputError(f"{source.name}: a node's position is not longitude and latitude in degrees.") from None
        except (RuntimeError, ValueError, LookupError, EOFError, OSError, zlib.error, zipfile.BadZipFile) as error:
            # The decompressors report bad data as an OSError with no number. One with a number is the machine's.
            if isinstance(error, OSError) and error.errno is not None:
                raise
            if "inside <member>" in str(error):
                raise InputError(f"{source.name}: relations from `out geom` cannot be read. {_ASK}") from None
            may_be_encoding = isinstance(error, UnicodeError) or "invalid token" in str(error)
            hint = " If it was saved in a code page, save it as UTF-8." if may_be_encoding else ""
            raise InputError(f"{source.name}: the map is damaged or cut short ({error}).{hint}") from None


def _as_osmium_file(path: Path, name: str, scratch: Path) -> MapFile:
    if _magic(path).startswith(b"PK"):
        path = _unzipped(path, name, scratch)
    magic = _magic(path)
    if magic.startswith(b"\0") and b"OSMHeader" in magic:
        return MapFile(path, "pbf")
    for prefix, opener in _PACKED_BY_MAGIC.items():
        if magic.startswith(prefix):
            # Once, and not by osmium, which stops early in what parallel compressors write.
            with opener(path) as packed:
                path = _unpacked(packed, scratch / "unpacked.osm", name)
    path = _as_strict_xml(path, name, scratch)
    if remark := overpass_remark(path):
        raise InputError(f"{name}: this is a partial reply from Overpass, which ends: {remark}. Download it again.")
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as xml:
        if xml.find(b"<nd lat=") >= 0 and xml.find(b"<nd ref=") < 0:
            raise InputError(f"{name}: its ways name no nodes, as from Overpass's `out tags geom`. {_ASK}")
        if xml.find(b"action=") >= 0:
            # An editor keeps what its user has deleted, marked in a way that osmium does not read.
            path = scratch / "edited.osm"
            path.write_bytes(_DELETED_IN_EDITOR.sub(_as_invisible, xml))
    return MapFile(path, "osm")


def _as_invisible(element: re.Match[bytes]) -> bytes:
    return element[1] + b'visible="false" ' + _VISIBLE.sub(b"", element[2])


def _as_strict_xml(path: Path, name: str, scratch: Path) -> Path:
    """osmium refuses XML that lacks the format's version, starts with a blank line or is in a code page."""
    with path.open("rb") as xml:
        head = xml.read(_HEAD_BYTES)
    encoding = _encoding(head)
    text = head.decode(encoding, "replace")
    root = _ROOT.match(text)
    if root is None:
        cause = "this is not an OpenStreetMap file" if head else "the file is empty"
        raise InputError(
            f"{name}: {'this is an osmChange file, which holds edits and no map' if '<osmChange' in text else cause}. "
            "`network.source` takes .osm, .osm.gz, .osm.bz2 or .osm.pbf."
        )
    if encoding == "utf-8-sig" and not text[0].isspace() and re.search(r"""\sversion=["']0\.6["']""", root["tag"]):
        return path
    repaired = scratch / "repaired.osm"
    with path.open(encoding=encoding, newline="") as original, repaired.open("w", encoding="utf-8") as out:
        original.read(root.end())
        out.write(f'<osm version="0.6"{root["close"]}')
        shutil.copyfileobj(original, out)
    return repaired


def _unpacked(packed: IO[bytes] | io.BufferedIOBase, path: Path, name: str) -> Path:
    with path.open("wb") as out:
        while block := packed.read(1 << 20):
            out.write(block)
            if out.tell() > MAX_UNZIPPED_BYTES:
                raise _too_large_unzipped(name)
    return path


def _too_large_unzipped(name: str) -> InputError:
    limit = f"{MAX_UNZIPPED_BYTES / 1e9:.0f} GB"
    return InputError(f"{name}: the map unzips to more than the limit of {limit}. Use its .osm.pbf form.")


def _magic(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(32)


def _encoding(head: bytes) -> str:
    """A byte-order mark outranks the declaration, which editors leave as it was."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else "utf-8-sig"


def _unzipped(path: Path, name: str, scratch: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        maps = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(_ENDINGS) and "__MACOSX" not in member.filename
        ]
        if len(maps) != 1:
            raise InputError(f"{name}: the zip holds {len(maps)} maps (.osm or .osm.pbf), and must hold one.")
        if maps[0].file_size > MAX_UNZIPPED_BYTES:
            raise _too_large_unzipped(name)
        if maps[0].header_offset < 0:
            raise zipfile.BadZipFile("its list of files points outside it")
        with archive.open(maps[0]) as member:
            return _unpacked(member, scratch / "unzipped", name)
