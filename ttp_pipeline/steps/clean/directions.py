"""Links whose direction of travel is in a column, and not in their line or their id."""

import logging
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pyproj import Geod

from ttp_pipeline.sources.feeds.directions import compass_heading_deg, direction_name

log = logging.getLogger(__name__)

_ALONG_DEG, _ACROSS_DEG, _AGAINST_DEG = 60, 100, 120


def along_their_directions(lines: NDArray[np.object_], rows: pa.Table, name: str) -> NDArray[np.object_]:
    """Turn round the lines that are drawn against their `direction`, if the feed does not draw its lines as driven.

    A road signed north may run south for a while, so one such line among many that agree is left as it is.
    """
    words = rows["direction"].to_pylist()
    of_word = {word: word and compass_heading_deg(word) for word in set(words)}
    stated_deg = np.fmax(np.array([of_word[word] for word in words], float), rows["heading_deg"].to_numpy())
    at = np.flatnonzero((shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & ~np.isnan(stated_deg))
    if not len(at):
        return lines
    first, last = (shapely.get_coordinates(shapely.get_point(lines[at], end)).T.tolist() for end in (0, -1))
    drawn_deg = np.array(Geod(ellps="WGS84").inv(*first, *last)[0])
    off_deg = np.abs((drawn_deg - stated_deg[at] + 180) % 360 - 180)
    is_against = off_deg > _AGAINST_DEG
    # Letters such as N and P may be codes. Compass points lie along their lines, one way or the other.
    if not is_against.any() or (is_against | (off_deg < _ALONG_DEG)).mean() < 0.8:
        return lines
    drawings, headings = shapely.to_wkb(lines[at]), defaultdict(set)
    for drawing, heading_deg in zip(drawings, stated_deg[at], strict=True):
        headings[drawing].add(heading_deg)
    is_shared = np.array([len(headings[drawing]) > 1 for drawing in drawings])
    is_turned = (off_deg > _ACROSS_DEG) & (is_shared | (is_against.mean() >= 0.2))
    for found, fate in (
        (is_turned, "are turned round"),
        (is_against & ~is_turned, "are taken as drawn, like the rest"),
    ):
        if found.any():
            example = rows["link_id"][int(at[found][0])].as_py()
            log.warning(
                "%s: %d lines run against their direction and %s, such as %r.", name, found.sum(), fate, example
            )
    turned = lines.copy()
    turned[at[is_turned]] = shapely.reverse(lines[at[is_turned]])
    return turned


def with_an_id_per_direction(links: pa.Table) -> pa.Table:
    """An id that one edition lists in several directions becomes several, such as `7:E` and `7:W`.

    The first keeps the plain id as its alias, for readings that give no direction.
    """
    if links["direction"].null_count == len(links):
        return links
    ids, aliases, versions = (links[column].to_pylist() for column in ("link_id", "alias", "version"))
    names = [word and direction_name(word) for word in links["direction"].to_pylist()]
    listed: dict[tuple[str, float], set[str]] = defaultdict(set)
    for link_id, version, name in zip(ids, versions, names, strict=True):
        if link_id and name:
            listed[link_id, version].add(name)
    first = {link_id: min(each) for (link_id, _), each in sorted(listed.items()) if len(each) > 1}
    for row, (link_id, name) in enumerate(zip(ids, names, strict=True)):
        if name and link_id in first:
            ids[row], aliases[row] = f"{link_id}:{name}", link_id if name == first[link_id] else None
    return _replaced(_replaced(links, "link_id", pa.array(ids, pa.string())), "alias", pa.array(aliases, pa.string()))


class ReadingDirections:
    """Gives readings the ids of `with_an_id_per_direction`, and notes the ids whose directions stay mixed."""

    def __init__(self, listed_ids: Collection[str]) -> None:
        self._joined = pa.array([link_id for link_id in listed_ids if ":" in link_id], pa.string())
        self._names: dict[str, set[str]] = defaultdict(set)

    def told_apart(self, batch: pa.Table) -> pa.Table:
        if "direction" not in batch.column_names or batch["direction"].null_count == len(batch):
            return batch
        ids, words = batch["link_id"], batch["direction"].combine_chunks().dictionary_encode()
        names = pa.array(map(direction_name, words.dictionary.to_pylist()), pa.string()).take(words.indices)
        if len(self._joined):
            joined = pc.binary_join_element_wise(pc.replace_substring_regex(ids, r"^(\d+)\.0+$", r"\1"), names, ":")
            ids = pc.if_else(pc.is_in(joined, self._joined), joined, ids)
        pairs = pa.table({"id": ids, "name": names}).drop_null().group_by(["id", "name"], use_threads=False)
        for row in pairs.aggregate([]).to_pylist():
            self._names[row["id"]].add(row["name"])
        return _replaced(batch, "link_id", ids)

    @property
    def mixed_ids(self) -> list[str]:
        return sorted(link_id for link_id, names in self._names.items() if len(names) > 1)


def _replaced(table: pa.Table, column: str, values: pa.Array | pa.ChunkedArray) -> pa.Table:
    return table.set_column(table.column_names.index(column), column, values)
