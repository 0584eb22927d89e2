"""The feed's links and the corridors, as the page's scripts take them."""

from collections.abc import Sequence

import numpy as np
import shapely

from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.analysis.report.queries import ReportQueries
from ttp_pipeline.analysis.report.scopes import RoadScope
from ttp_pipeline.analysis.web import from_wkb, packed

MOST_LINKS = 10_000
MOST_SCANS = 30
DOUBTFUL_CONFIDENCE = 0.7
_HEADINGS = ("northbound", "eastbound", "southbound", "westbound")
_MOST_POINTS = 160_000
_SHOWN_OF_A_LINK = (
    *("link_id", "road", "reason", "confidence", "matched_length_m", "published_length_m"),
    *("lottr", "coverage"),
)


def link_rows(queries: ReportQueries, listed: list[str]) -> list[Row]:
    """The links with their `line`: the matched route, or else what the feed gave. Those `listed` are never left out."""
    links = queries.rows("links", most=MOST_LINKS, listed=listed)
    lines = packed(np.array([_shape(link) for link in links], object), _MOST_POINTS)
    return [
        {
            key: round(link[key], 0 if key.endswith("_m") else 2) if isinstance(link[key], float) else link[key]
            for key in _SHOWN_OF_A_LINK
        }
        | {"is_matched": link["status"] == "matched", "line": line, "heading": _heading(line)}
        for link, line in zip(links, lines, strict=True)
    ]


def delay_data(scopes: Sequence[RoadScope], links: list[Row]) -> list[Row]:
    """Per scope, each driven link as its place in `links`, its share of all delay, and two figures as text."""
    places = {link["link_id"]: place for place, link in enumerate(links)}
    return [
        {
            "day_type": scope.day_type,
            "hours": scope.hours,
            "bottlenecks": [row["link_id"] for row in scope.bottlenecks],
            "links": [
                [places[row["link_id"]], share, wording.percent(share), _trip_delay(row)]
                for row in scope.delays
                if row["link_id"] in places and not row["is_thin"] and (share := row["delay_share"]) is not None
            ],
        }
        for scope in scopes
    ]


def corridor_data(queries: ReportQueries, corridors: list[Row], listed: list[str]) -> list[Row]:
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
                day_type: queries.rows("speed_scan", corridor_id=corridor["corridor_id"], day_type=day_type)
                for day_type in queries.day_types
                if corridor["corridor_id"] in scanned
            },
        }
        for corridor, line in zip(solved, lines, strict=True)
    ]


def _trip_delay(row: Row) -> str | None:
    """None for a link that delays nobody."""
    return wording.duration(row["mean_delay_s"]) if (row["mean_delay_s"] or 0) > 0 else None


def _heading(packed_line: list[int]) -> str | None:
    """Such as `northbound`, from the line's start to its end."""
    east, north = sum(packed_line[2::2]), sum(packed_line[3::2])
    if not (east or north):
        return None
    east_m = ((east / 1e5 + 180) % 360 - 180) * np.cos(np.radians(packed_line[1] / 1e5))
    return _HEADINGS[round(np.arctan2(east_m, north / 1e5) / (np.pi / 2)) % 4]


def _shape(link: Row) -> shapely.Geometry | None:
    if link["wkb"] is not None:
        return shapely.from_wkb(link["wkb"])
    ends = dict.fromkeys((link[f"{end}_lon"], link[f"{end}_lat"]) for end in ("from", "to"))
    points = [(lon, lat) for lon, lat in ends if None not in (lon, lat) and abs(lon) <= 180 and abs(lat) <= 90]
    if not points:
        return None
    return shapely.LineString(points) if len(points) == 2 else shapely.Point(points[0])
