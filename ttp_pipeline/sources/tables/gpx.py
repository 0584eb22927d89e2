"""The track points of a GPX file, as a table of fixes."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import PurePosixPath
from xml.etree import ElementTree

import pyarrow as pa

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.tables.containers import Part
from ttp_pipeline.sources.tables.table import TableOpener
from ttp_pipeline.sources.tables.typed import TypedTable

GPX_START = r"(?s)(<\?.*?\?>\s*|<!--.*?-->\s*)*+<(\w+:)?gpx\b"
_COLUMNS = ("vehicle_id", "file", "folder", "track", "trip_id", "time", "lon", "lat")
_BATCH_ROWS = 100_000
_HAS_NO_ZONE = re.compile(r".*T[\d:.]+")


def gpx_table(part: Part) -> Iterator[TableOpener]:
    """Each track name of each file is a vehicle, and each segment a trip.

    The columns `file`, `folder` and `track` hold the names alone, for a study to choose as `vehicle_id` instead.
    """

    def read(names: list[str]) -> Iterator[pa.RecordBatch]:
        points = _track_points(part)
        while rows := list(islice(points, _BATCH_ROWS)):
            columns = [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)]
            yield pa.record_batch(columns, names=_COLUMNS).select(names)

    yield partial(TypedTable, part.name, kind="GPX tracks", names=_COLUMNS, read=read, crs="OGC:CRS84")


def _track_points(part: Part) -> Iterator[tuple[str | None, ...]]:
    path = PurePosixPath(part.name)
    track, segment = "", 0
    parents: list[ElementTree.Element] = []
    with part.open() as stream:
        try:
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                tag = element.tag.rpartition("}")[2]
                if event == "start":
                    parents.append(element)
                    track, segment = "" if tag == "trk" else track, segment + (tag == "trkseg")
                    continue
                parents.pop()
                if tag == "name" and parents[-1].tag.rpartition("}")[2] == "trk":
                    track = (element.text or "").strip()
                elif tag == "trkpt":
                    time = (element.findtext("{*}time") or "").strip()
                    # The GPX schema says that times are in UTC.
                    time += "Z" if _HAS_NO_ZONE.fullmatch(time) else ""
                    names = (f"{path} {track}", path.name, str(path.parent), track, f"{path} {segment}")
                    yield (*names, time, element.get("lon"), element.get("lat"))
                    del parents[-1][:]
        except ElementTree.ParseError as error:
            raise InputError(f"{part.name}: it is not whole GPX ({error}).") from None
