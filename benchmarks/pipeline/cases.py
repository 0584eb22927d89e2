"""The studies that the benchmark runs."""

import json
import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from pyproj import Transformer

from benchmarks.pipeline.feed import generated_links, published_links, write_feed
from benchmarks.pipeline.networks import national_network, street_network, write_map
from benchmarks.pipeline.streets import write_street_feed
from ttp_pipeline.storage.cache import cached_folder
from ttp_pipeline.study.solve import SolveSettings

_STUDY = """name = "benchmark"
timezone = "{timezone}"

[network]
source = "{inputs}/roads.osm.pbf"
roads = "{roads}"

[traffic]
{traffic}

[pairs]
{pairs}

[solve]
methods = {methods}
hours = {hours}
"""
_NATIONAL_FEED = """format = "highways_agency"
links = "{inputs}/link-coordinates.csv"
readings = "{inputs}/{{MONYY}}.zip\""""
_STREET_FEED = """links = "{inputs}/links.csv"
readings = "{inputs}/readings.parquet\""""
REAL_DATA = Path(os.environ.get("TTP_REAL_DATA", Path(__file__).parents[3] / "shared")) / "data"
CITIES = {
    "isle-of-man": "osm/isle_of_man.osm.pbf",
    "porto": "osm/porto.osm.pbf",
    "san-francisco": "traces/sf/roads.osm.pbf",
}


@dataclass(frozen=True)
class Case:
    links: int = 2_500
    pairs: int = 100
    methods: tuple[str, ...] = ("exact",)
    hours: tuple[int, ...] = tuple(range(24))
    street_edges: int = 0
    """When set, the map is a street grid of this size, and every road is used."""
    real_map: Path | None = None
    """A folder with the paper's `link-coordinates.xls` and a `roads.osm.pbf` under it, in place of generated roads."""
    city_map: Path | None = None
    """When set, the links are main roads of this real map, and every road is used."""
    places: int = 0
    """When set, the pairs are every ordered pair of this many places."""


def cases(*, small: bool, real_map: Path | None = None) -> dict[str, Case]:
    """By name. `small` shrinks them to seconds, to show that the benchmark works."""
    month = Case(links=30, pairs=2, hours=(8,)) if small else Case()
    national, all_methods = replace(month, real_map=real_map), SolveSettings().methods
    return {
        "exact": national,
        "all-methods": replace(national, methods=all_methods),
        "one-hour": replace(national, methods=all_methods, hours=(8,)),
        "places": replace(national, methods=all_methods, hours=(8,), places=3 if small else 100),
        "fewer-places": replace(national, methods=all_methods, hours=(8,), places=2 if small else 32),
        "generated": month,
        "10x-links": replace(month, links=10 * month.links),
        "10x-pairs": replace(month, pairs=10 * month.pairs),
        "million-edges": replace(month, hours=(8,), street_edges=6_400 if small else 1_000_000),
    } | {
        name: Case(links=300, pairs=30, methods=all_methods, hours=(8, 17), city_map=REAL_DATA / file)
        for name, file in CITIES.items()
        if not small and (REAL_DATA / file).exists()
    }


def write_study(name: str, case: Case, work: Path) -> Path:
    """Write a case's study file, generating its inputs unless `work` has them already."""

    def generate(folder: Path) -> None:
        if case.city_map:
            shutil.copyfile(case.city_map, folder / "roads.osm.pbf")
            write_street_feed(case.city_map, case.links, folder)
            return
        if case.real_map:
            shutil.copyfile(case.real_map / "roads.osm.pbf", folder / "roads.osm.pbf")
            write_feed(published_links(case.real_map / "link-coordinates.xls"), folder)
            return
        network = street_network(case.street_edges) if case.street_edges else national_network(case.links)
        write_map(network, folder / "roads.osm.pbf")
        write_feed(generated_links(network), folder)

    key = case.links, case.street_edges, str(case.city_map or case.real_map)
    inputs = cached_folder(work / "inputs", key, generate).relative_to(work)
    study_file = work / f"{name}.toml"
    pairs = f"random = {case.pairs}"
    if case.places:
        _write_places(work / inputs / "link-coordinates.csv", case.places, work / f"{name}.csv")
        pairs = f'places = "{name}.csv"'
    study_file.write_text(
        _STUDY.format(
            timezone="UTC" if case.city_map else "Europe/London",
            inputs=inputs,
            roads="all" if case.street_edges or case.city_map else "measured",
            traffic=(_STREET_FEED if case.city_map else _NATIONAL_FEED).format(inputs=inputs),
            pairs=pairs,
            methods=json.dumps(case.methods),
            hours=list(case.hours),
        )
    )
    return study_file


def _write_places(links_file: Path, count: int, path: Path) -> None:
    """The starts of random links, no two in the same 2 km square."""
    starts_m = pd.read_csv(links_file)[["StartX", "StartY"]]
    starts_m = starts_m[~(starts_m // 2000).duplicated()].sample(count, random_state=1)
    lons, lats = Transformer.from_crs(27700, 4326, always_xy=True).transform(*starts_m.to_numpy().T)
    pd.DataFrame({"place_id": [f"p{n:03d}" for n in range(count)], "lon": lons, "lat": lats}).to_csv(path, index=False)
