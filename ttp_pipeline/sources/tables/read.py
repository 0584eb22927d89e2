"""Find the wanted table in a file of any kind."""

import logging
import re
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables.columns import Column, MissingColumnsError
from ttp_pipeline.sources.tables.containers import Part, unpack
from ttp_pipeline.sources.tables.damage import explaining_damage
from ttp_pipeline.sources.tables.delimited import DelimitedTable
from ttp_pipeline.sources.tables.gpx import GPX_START, gpx_table
from ttp_pipeline.sources.tables.lines import marked_encoding
from ttp_pipeline.sources.tables.table import Spelling, Table, TableOpener, schema_of
from ttp_pipeline.sources.tables.typed import parquet_table, vector_layers
from ttp_pipeline.sources.tables.values import whole_ids
from ttp_pipeline.sources.tables.workbook import json_lists, sheets
from ttp_pipeline.storage.files import SourceFile

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

MAX_SMALL_TABLE_ROWS = 2_000_000

_VECTOR_MAGIC = {b"SQLite format 3\x00": ".gpkg", b"\x00\x00\x27\x0a": ".shp", b"fgb\x03": ".fgb"}
_VECTOR_TEXT = {
    r'(?s)\{.*("Feature(Collection)?"|"features"\s*:)': ".geojson",
    r"(?s)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<kml": ".kml",
    r"(?s)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(\w+:)?FeatureCollection": ".gml",
}
_NOT_TABLES = {
    r"(?i)<(!doctype|html|head|body|\?xml)": "a web page or XML, perhaps a server's error or sign-in page",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    r"%PDF-": "a PDF",
}


def read_table(
    source: SourceFile,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
) -> "pd.DataFrame":
    """Read a small table whole, with one row for each row of the file, and every column that was asked for.

    `numbers` are floats, NaN where empty or unreadable. All else is trimmed text, missing where empty, in which a
    stored whole number has no decimals. `attrs["columns"]` lists the columns that the file has, and
    `attrs["crs"]` is the CRS of its geometry, if it states one.
    """
    columns = [
        Column(name, "number" if name in numbers else "id", required=name in required)
        for name in dict.fromkeys((*required, *optional, *text, *numbers))
    ]
    batches = [schema_of(columns).empty_table()]
    present: set[str] = set()
    crs = None
    for table in open_tables(source, columns, Spelling()):
        for batch in table.batches():
            batches.append(batch)
            if sum(map(len, batches)) > MAX_SMALL_TABLE_ROWS:
                raise InputError(f"{table.name}: it has more than {MAX_SMALL_TABLE_ROWS:,} rows, which is the limit.")
        warn_of_unreadable(table)
        present |= table.positions.keys()
        crs = crs or table.crs
        if table.skipped["malformed_row"]:
            raise InputError(
                f"{table.name}: the row {table.first_malformed!r} has more cells than the header, or an open quote. "
                "Put quotes around a cell that holds the separator."
            )
    rows = pa.concat_tables(batches)
    frame = pa.table(
        {column.name: whole_ids(rows[column.name]) if column.kind == "id" else rows[column.name] for column in columns}
    ).to_pandas()
    frame.attrs["columns"] = [column.name for column in columns if column.name in present]
    frame.attrs["crs"] = crs
    return frame


def open_tables(source: SourceFile, columns: Sequence[Column], spelling: Spelling) -> Generator[Table]:
    """Every table of a file that has these columns. Read each before asking for the next.

    An archive's other members and a workbook's other sheets are passed over, but one must be the table.
    With no columns, every table is found, and only its header can be read.
    """
    others: list[MissingColumnsError] = []
    is_found = False
    with explaining_damage(source.name):
        for part in unpack(source.path, source.name):
            for opener in _openers(part):
                try:
                    table = opener(columns, spelling)
                except MissingColumnsError as error:
                    if error.is_near_miss:
                        raise
                    others.append(error)
                    continue
                is_found = True
                yield table
                if table.is_encoding_guessed:
                    fix = f"set `{spelling.section}.encoding`" if spelling.section else "save it as UTF-8"
                    log.warning("%s is not UTF-8 and was read as Windows-1252. If that is wrong, %s.", table.name, fix)
    if not is_found:
        empty = MissingColumnsError(f"{source.name}: it holds no table.")
        raise max(others, key=lambda error: error.share_found, default=empty)
    for other in others:
        log.log(
            logging.WARNING if other.share_found > 0.5 else logging.INFO,
            "Passed over %s",
            str(other).partition(" Its columns")[0],
        )


def warn_of_unreadable(table: Table) -> None:
    """Say which numeric columns of a table that has been read held something else."""
    for header, text in table.unreadable.items():
        log.warning("%s: some values of `%s` are not numbers and are left out, such as %r.", table.name, header, text)


def _openers(part: Part) -> Iterator[TableOpener]:
    head = part.head()
    encoding = marked_encoding(head) or "utf-8"
    text = head.decode(encoding, "replace").lstrip("\ufeff \t\r\n")
    vector = [suffix for magic, suffix in _VECTOR_MAGIC.items() if head.startswith(magic)]
    vector += [suffix for pattern, suffix in _VECTOR_TEXT.items() if re.match(pattern, text)]
    other = [what for pattern, what in _NOT_TABLES.items() if re.match(pattern, text)]
    # Random bytes are 3.5% control codes, and a damaged text file has only a few.
    if len(re.findall(r"[\x00-\x08]", text.rstrip("\x00"))) > len(text) / 50:
        other.append("binary data of a kind that we do not read")
    if head.startswith(b"PAR1"):
        yield from parquet_table(part)
    elif head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from sheets(part)
    elif re.match(GPX_START, text):
        yield from gpx_table(part)
    elif vector:
        yield from vector_layers(part, vector[0])
    elif re.match(r'\{\s*["}]|\[\s*[{\]]', text):
        yield from json_lists(part)
    elif other:
        yield partial(_refuse, f"{part.name}: this is not a table but {other[0]}.")
    else:
        yield partial(DelimitedTable, part)


def _refuse(message: str, columns: Sequence[Column], spelling: Spelling) -> Table:
    raise MissingColumnsError(message)
