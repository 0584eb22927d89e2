"""`[network]`: where the map comes from, and how much of it the solver may use."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ttp_pipeline.study.section import Location, OneOrMany, Section

RoadClass = Literal[
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
    "road",
    "service",
]
_CLASSES_WITH_SLIP_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_PUBLIC_CLASSES = (*_CLASSES_WITH_SLIP_ROADS, "unclassified", "residential", "living_street", "road")


def _with_slip_roads(classes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted({*classes, *(f"{name}_link" for name in classes if name in _CLASSES_WITH_SLIP_ROADS)}))


PUBLIC_ROADS = _with_slip_roads(_PUBLIC_CLASSES)
"""The values of OpenStreetMap's `highway` tag that are read by default."""


def _is_http(url: str) -> str:
    if not url.lower().startswith(("http://", "https://")):
        raise ValueError("give an address that starts with http:// or https://")
    return url


def _is_a_box(bbox: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = bbox
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise ValueError(f"{list(bbox)} is not [west, south, east, north] in degrees")
    return bbox


ServiceUrl = Annotated[str, AfterValidator(_is_http)]
BoundingBox = Annotated[tuple[float, float, float, float], AfterValidator(_is_a_box)]


class NetworkSettings(Section):
    source: Location | None = None
    """A path or URL of an `.osm`, `.osm.gz`, `.osm.bz2` or `.osm.pbf` file, or of a zip that holds one."""
    place: str | None = Field(default=None, min_length=1)
    """A name such as `"Leeds, England"`. The box around it is downloaded, and the log says which place was found."""
    bbox: BoundingBox | None = None
    """The box to download: `[west, south, east, north]` in degrees."""
    roads: Literal["measured", "all"] = "measured"
    """`measured` keeps the roads under links and the connectors between them. `all` keeps every drivable road."""
    turns: Literal["obey", "ignore"] = "obey"
    """`obey` forbids the map's turn restrictions, hairpins and near copies. `ignore` allows them all."""
    classes: Annotated[tuple[RoadClass, ...], OneOrMany, Field(min_length=1)] | None = None
    """The classes to read, with their slip roads: `motorway`, `trunk`, `primary`, `secondary`, `tertiary`,
    `unclassified`, `residential`, `living_street`, `road` and `service`. Unset, all but `service`."""
    margin_m: float = Field(default=2000, ge=0, le=100_000)
    """How far the download reaches beyond the place or the links."""
    overpass_url: ServiceUrl = "https://overpass-api.de/api/interpreter"
    """The Overpass server."""
    overpass_timeout_s: int = Field(default=180, ge=1, le=86_400, strict=True)
    """How long that server may work on the query."""
    geocoder_url: ServiceUrl = "https://nominatim.openstreetmap.org/search"
    """The Nominatim server that looks up `place`."""

    @model_validator(mode="after")
    def _has_one_map(self) -> Self:
        given = [key for key in ("source", "place", "bbox") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each name a map. Keep one of them")
        return self

    @property
    def highways(self) -> tuple[str, ...]:
        """The values of the `highway` tag to read: `classes` with their slip roads."""
        return _with_slip_roads(self.classes) if self.classes else PUBLIC_ROADS
