"""The corridors, for the map and their heat maps."""

from ttp_pipeline.analysis.report.source import Row, Source
from ttp_pipeline.analysis.web import from_wkb, packed

MOST_SCANS = 30
_MOST_POINTS = 60_000


def corridor_data(source: Source, corridors: list[Row], listed: list[str]) -> list[Row]:
    """Each solved corridor's line. The first few, beginning with those `listed`, have a speed scan per day type."""
    solved = [corridor for corridor in corridors if corridor["is_solved"]]
    if not solved:
        return []
    scanned = list(dict.fromkeys([*listed, *(corridor["corridor_id"] for corridor in solved)]))[:MOST_SCANS]
    lines = packed(from_wkb([corridor["wkb"] for corridor in solved]), _MOST_POINTS)
    return [
        {
            "corridor_id": corridor["corridor_id"],
            "name": corridor["name"],
            "length_m": round(corridor["length_m"]),
            "line": line,
            "scans": {
                day_type: source.rows("speed_scan", corridor_id=corridor["corridor_id"], day_type=day_type)
                for day_type in source.day_types
                if corridor["corridor_id"] in scanned
            },
        }
        for corridor, line in zip(solved, lines, strict=True)
    ]
