"""Open a map by its content, whatever it is called."""

import bz2
import codecs
import gzip
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from tempfile import TemporaryDirectory

import osmium

from ttp_pipeline.errors import InputError
from ttp_pipeline.files import SourceFile

_HEAD_BYTES = 65_536
_ROOT = re.compile(r"<osm(?=[\s>/])[^>]*>")
_VERSION = re.compile(r"""\sversion\s*=\s*(["'])[^"']*\1""")
_Opener = Callable[[Path], BufferedIOBase]
_XML_BY_MAGIC: dict[bytes, tuple[str, _Opener]] = {
    b"\x1f\x8b": ("osm.gz", gzip.GzipFile),
    b"BZh": ("osm.bz2", bz2.BZ2File),
    b"": ("osm", lambda path: path.open("rb")),
}


@contextmanager
def open_map(source: SourceFile, scratch: Path) -> Iterator[osmium.io.File]:
    """Yield the map for osmium to read. Whatever it then finds wrong with the file becomes an InputError."""
    with TemporaryDirectory(dir=scratch) as folder:
        try:
            yield _as_osmium_file(source, Path(folder))
        except (RuntimeError, ValueError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
            raise _damaged(source, error) from None
        except OSError as error:
            if error.errno is not None:
                raise
            # The decompressors report bad data as an OSError with no number.
            raise _damaged(source, error) from None


def _damaged(source: SourceFile, error: Exception) -> InputError:
    return InputError(f"{source.name}: the map is damaged or cut short ({error}).")


def _as_osmium_file(source: SourceFile, scratch: Path) -> osmium.io.File:
    with source.path.open("rb") as stream:
        magic = stream.read(32)
    if b"OSMHeader" in magic and magic.startswith(b"\0"):
        return osmium.io.File(str(source.path), "pbf")
    file_format, opener = next(entry for prefix, entry in _XML_BY_MAGIC.items() if magic.startswith(prefix))
    with opener(source.path) as xml:
        head = xml.read(_HEAD_BYTES)
        # Both codecs give back the very bytes that they were given.
        codec = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(head[:2], "latin-1")
        text = head[: len(head) if codec == "latin-1" else len(head) // 2 * 2].decode(codec, "surrogatepass")
        root = _ROOT.search(text)
        if root is None:
            raise InputError(
                f"{source.name}: {'the file is empty' if not head else 'this is not an OpenStreetMap file'}. "
                "`network.source` takes .osm, .osm.gz, .osm.bz2 or .osm.pbf."
            )
        if re.search(r"""\sversion=["']0\.6["']""", root[0]) and not text[0].isspace():
            return osmium.io.File(str(source.path), file_format)
        # Hand-written XML may lack the format's version or start with a blank line, and osmium refuses both.
        text = text[: root.start()] + '<osm version="0.6"' + _VERSION.sub("", root[0][4:]) + text[root.end() :]
        repaired = scratch / "map.osm"
        with repaired.open("wb") as copy:
            copy.write(text.lstrip().encode(codec, "surrogatepass"))
            shutil.copyfileobj(xml, copy)
    return osmium.io.File(str(repaired), "osm")
