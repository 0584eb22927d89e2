"""The tables that each step hands to the later ones. A step's folder has one Parquet file for each."""

from pathlib import Path
from typing import get_type_hints

import pyarrow as pa
import pyarrow.parquet as pq


class StepTables:
    """A step's folder. Each attribute that is declared as a `Path` is the file of the table with that name."""

    quality: Path

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for table in get_type_hints(type(self)):
            setattr(self, table, table_file(folder, table))

    def written(self) -> dict[str, Path]:
        """The files that are there, by table."""
        return {path.stem: path for path in self.folder.glob("*.parquet")}


class LinkTables(StepTables):
    links: Path


class ReadingTables(StepTables):
    """Of GPS traces there is only `readings`, which then says when each vehicle reports."""

    readings: Path
    link_lengths: Path
    hour_profiles: Path


class RoadTables(StepTables):
    roads: Path
    forbidden_roads: Path
    backdrop: Path


class NetworkTables(StepTables):
    """Conflation, and then slice with the edges cut at the pairs' ends, each write these."""

    edges: Path
    forbidden_turns: Path
    link_edges: Path
    link_matches: Path
    backdrop: Path


class ConflationTables(NetworkTables):
    nodes: Path
    turn_conflicts: Path
    edge_roads: Path
    osm_segments: Path


class CorridorTables(StepTables):
    matched_corridors: Path
    corridor_pieces: Path


class EstimateTables(StepTables):
    link_times: Path
    measured_links: Path
    link_edges: Path
    link_matches: Path
    calibration: Path
    month_faults: Path


class SliceTables(NetworkTables):
    """Beside the files of `Windows`. The last three are there only if the study has such files."""

    instants: Path
    calibration: Path
    pairs: Path
    corridors: Path
    corridor_edges: Path
    demand: Path


class SolveTables(StepTables):
    solutions: Path
    routes: Path
    fastest: Path


def table_file(folder: Path, table: str) -> Path:
    """Where a folder keeps a table."""
    return folder / f"{table}.parquet"


def read_table(path: Path, *columns: str) -> pa.Table:
    """Those columns, or else all. Unlike `pyarrow.parquet.read_table`, it takes no column from the folders' names."""
    with pq.ParquetFile(path) as file:
        return file.read(list(columns) or None)
