"""Find a street or place of the study's own map by its name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ttp_pipeline.analysis.trip.answer import Place
from ttp_pipeline.errors import InputError
from ttp_pipeline.network.projection import earth_centred

MOST_MATCHES = 20
_ONE_STREET_M = 300.0
"""Ways of one name that come this close are one street."""
_STEP_DEGREES = 0.002
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "đ": "d", "ð": "d", "ł": "l", "þ": "th", "\u0131": "i"})


class AmbiguousNameError(InputError):
    """A name fits several places. `matches` lists each as a `Place`."""

    def __init__(self, name: str, matches: list[Place]) -> None:
        listed = "".join(f"\n  {place.lon},{place.lat}  {place.kind} {place.title!r}" for place in matches)
        super().__init__(f"{name!r} fits several places. Give one's LON,LAT or its whole name:{listed}")
        self.name_given, self.matches = name, matches


class Names:
    """Case, accents and punctuation do not matter."""

    def __init__(self, features: pa.Table) -> None:
        """`features` has `name`, `kind` and `wkb`."""
        self._names, self._kinds = features["name"].to_pylist(), features["kind"].to_pylist()
        self._wkb = features["wkb"].combine_chunks()
        keys = {name: _folded(name) for name in set(self._names)}
        rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self._names):
            rows[keys[name]].append(row)
        self._rows = dict(rows)
        self._places = [row for row, kind in enumerate(self._kinds) if kind != "street"]
        self._near_places = KDTree(earth_centred(shapely.get_coordinates(self._shapes(self._places))))

    def find(self, text: str) -> list[Place]:
        """Those with exactly this name, then those with a word that starts with it, then any that contain it."""
        if not (wanted := _folded(text)):
            return []
        keys = [key for key in self._rows if wanted in key]
        keys.sort(key=lambda key: (key != wanted, not key.startswith(wanted), f" {wanted}" not in key, len(key), key))
        found = list(islice((place for key in keys for place in self._named(key)), MOST_MATCHES))
        # "High Street, Norton" is the one near that place.
        name, comma, near = text.rpartition(",")
        if comma and not found:
            return [place for place in self._named(_folded(name)) if _folded(near) in _folded(place.near or "")]
        return found

    def only(self, text: str) -> Place:
        """The one place that has this name, or else the one whose name contains it."""
        matches = self.find(text)
        matches = [place for place in matches if _folded(place.name) == _folded(text)] or matches
        if not matches:
            raise InputError(f"{text!r} is neither LON,LAT nor the name of a street or place on the study's map.")
        if len(matches) > 1:
            raise AmbiguousNameError(text, matches)
        return matches[0]

    def _named(self, key: str) -> Iterator[Place]:
        rows = self._rows.get(key, [])
        for row in rows:
            if self._kinds[row] != "street":
                yield self._place(row, shapely.get_coordinates(self._shapes([row]))[0])
        if ways := [row for row in rows if self._kinds[row] == "street"]:
            lines = self._shapes(ways)
            # Points in between let a street have a middle, unless a way leaps across the 180th meridian.
            lines = np.where(shapely.length(lines) < 10, shapely.segmentize(lines, _STEP_DEGREES), lines)
            lon_lat, way_of_point = shapely.get_coordinates(lines, return_index=True)
            xyz = earth_centred(lon_lat)
            joined = way_of_point[KDTree(xyz).query_pairs(_ONE_STREET_M, output_type="ndarray")].T
            count, streets = connected_components(
                coo_array((np.ones(joined.shape[1]), tuple(joined)), (len(ways),) * 2)
            )
            points = [np.flatnonzero(streets[way_of_point] == street) for street in range(count)]
            for own in sorted(points, key=len, reverse=True):
                middle = own[np.linalg.norm(xyz[own] - xyz[own].mean(axis=0), axis=1).argmin()]
                yield self._place(ways[way_of_point[middle]], lon_lat[middle])

    def _place(self, row: int, lon_lat: np.ndarray) -> Place:
        _, nearest = self._near_places.query(earth_centred(lon_lat[np.newaxis])[0], 2)
        others = [self._places[at] for at in nearest if at < len(self._places) and self._places[at] != row]
        lon, lat = lon_lat.round(6).tolist()
        near = self._names[others[0]] if others else None
        return Place(name=self._names[row], kind=self._kinds[row], near=near, lon=lon, lat=lat)

    def _shapes(self, rows: list[int]) -> np.ndarray:
        return np.asarray(shapely.from_wkb(self._wkb.take(np.array(rows, np.int64)).to_numpy(zero_copy_only=False)))


def _folded(name: str) -> str:
    letters = (each for each in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(each))
    # Danish and Norwegian spell one letter both ways: Århus is Aarhus.
    plain = re.sub("['\u2019]", "", "".join(letters).translate(_PLAIN_LETTERS).replace("aa", "a"))
    return " ".join(re.findall(r"\w+", plain))
