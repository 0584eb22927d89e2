"""Match, fit, check and write."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.network.access import without_through_traffic
from ttp_pipeline.network.far_from_map import explain_misplaced
from ttp_pipeline.network.fixes import Fixes, parts_by_day
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.network.roads import Network
from ttp_pipeline.process.arrays import Ints
from ttp_pipeline.steps.estimate.traces.driving import Driven, Terrain, match_month
from ttp_pipeline.steps.estimate.traces.fitting import Ground, fit_usual_times
from ttp_pipeline.steps.estimate.traces.journey_check import check_journeys, search_factor
from ttp_pipeline.steps.estimate.traces.journeys import Journeys, TimedRoads
from ttp_pipeline.steps.estimate.traces.output import write_tables
from ttp_pipeline.steps.estimate.traces.roadway import roadway_for_paths
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, ReadingTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.traffic import Clock

_DISTRICT_M = 800.0
_SAMPLED_FIXES = 2_000


def estimate_from_traces(
    study: Study, month: Month, cleaned: ReadingTables, conflation: ConflationTables, out: EstimateTables
) -> None:
    """Write what `estimate_month` writes, from the trips in `cleaned` and a `conflation` whose links are stretches.

    Nothing in `out` is about one vehicle.
    """
    edges, forbidden = read_table(conflation.edges), read_table(conflation.forbidden_turns)
    network, parts = Network.from_tables(edges, forbidden), parts_by_day(cleaned.folder)
    train_days = [day.day for day in study.dates(month, "train") if day.day in parts]
    if not train_days:
        raise InputError(
            f"{study.path}: no trip of {month} is on the training days {list(study.solve.train_days)}."
            f" The trips are on the days {min(parts)} to {max(parts)}. Set `solve.train_days`."
        )
    terrain = Terrain.of(network, edges["highway"].to_numpy())
    link_ids, ground = _ground(network, edges, conflation, terrain.plane)
    clock = Clock.of(month, study.timezone, study.calendar)
    vehicles, held_back = _hold_back(study, [path for day in train_days for path in parts[day]])

    with tempfile.TemporaryDirectory(dir=out.folder) as scratch:
        driven = match_month(parts, terrain, held_back, Path(scratch), study.resources.worker_count)
        training = [path for day in train_days for path in driven.steps.get(day, ())]
        usual = fit_usual_times(training, ground, clock, study.traffic.traces.min_vehicles)
        if usual is None:
            raise InputError(f"{study.path}: {_why_nothing_is_measured(study, network, parts, driven, vehicles)}")
        times = usual.through_month(driven.steps, clock)

    rows, is_training = usual.expected.row_of_edge, clock.is_on(study.dates(month, "train"))
    if times.is_filled[is_training].all():
        raise InputError(
            f"{study.path}: on the training days of {month}, no {study.traffic.traces.min_vehicles} vehicles drive "
            "within the same 45 minutes, which `traffic.traces.min_vehicles` asks for."
        )
    is_measured = rows < len(usual.links)
    allowed = without_through_traffic(network, edges["is_restricted"].to_numpy(), is_measured)
    scales = np.where(is_measured, usual.time_shares, ground.limit_time_s)
    roads = TimedRoads(roadway_for_paths(allowed, terrain.plane), terrain.grid, times.times_s, rows, scales)
    journeys = Journeys.joined(driven.journeys)
    # Until the calibration is known, the other roads are as slow as the slower links are on an average training day.
    slowdowns = (
        times.times_s[:-1].mean(axis=1, where=is_training) / np.bincount(rows, ground.limit_time_s)[: len(usual.links)]
    )
    times.times_s[-1] = np.quantile(slowdowns, 0.85)
    scaled_to = journeys.take(is_training[journeys.quarter] & study.traffic.traces.scale_to_journeys)
    compared, factor = search_factor(scaled_to, roads)
    times.times_s[:-1] *= factor
    times.times_s[-1] = write_tables(study, usual, times, link_ids, clock, is_training, conflation, out)[clock.hour]

    checked = check_journeys(Journeys.joined(driven.held_back_journeys), journeys, roads, clock, times.has_times)
    counts = {
        "trace_matching": driven.outcomes,
        "training_vehicles": {"kept": vehicles - len(held_back), "held_back": len(held_back)},
        "held_back_trips": driven.trip_outcomes,
    }
    measured = {"journey_check": checked, "trace_fit": {"search_factor": (compared, factor)}}
    write_quality(out.quality, counts, measured)


def _ground(network: Network, edges: pa.Table, conflation: ConflationTables, plane: Plane) -> tuple[pa.Array, Ground]:
    """The stretches' ids in order, and the map in terms of their numbers."""
    rows = read_table(conflation.link_edges, "link_id", "edge_id")
    link_ids = pc.unique(rows["link_id"]).sort()
    link, edge = pc.index_in(rows["link_id"], link_ids).to_numpy(), rows["edge_id"].to_numpy()
    link_of_edge = np.full(len(edges), len(link_ids))
    link_of_edge[edge] = link
    first, lon_lat = network.shapes.first, network.shapes.lon_lat
    starts_xy, ends_xy = plane.metres(lon_lat[first[edge]]), plane.metres(lon_lat[first[edge + 1] - 1])
    middles_xy = np.column_stack([np.bincount(link, metres) / np.bincount(link) for metres in starts_xy.T])
    east_m, north_m = (np.bincount(link, metres) for metres in (ends_xy - starts_xy).T)
    names = pc.coalesce(edges["name"], edges["ref"], "").take(edge[np.unique(link, return_index=True)[1]]).to_numpy()
    # A stretch with no name is a road of its own.
    name = np.where(names == "", -1 - np.arange(len(names)), np.unique(names, return_inverse=True)[1])
    road = np.unique(4 * name + np.rint(np.arctan2(north_m, east_m) / (np.pi / 2)) % 4, return_inverse=True)[1]
    district = np.unique(middles_xy // _DISTRICT_M, axis=0, return_inverse=True)[1].ravel()
    road_class = np.unique(edges["highway"].to_numpy(), return_inverse=True)[1]
    length_m, time_s = np.maximum(network.length_m, 0.01), np.maximum(network.speed_limit_time_s, 1e-3)
    return link_ids, Ground(length_m, time_s, road_class, link_of_edge, district, road)


def _hold_back(study: Study, training: Sequence[Path]) -> tuple[int, Ints]:
    """How many vehicles drive on the training days, and those to hold back. Their numbers are in a random order."""
    vehicles = np.unique(np.concatenate([np.unique(Fixes.load(path).vehicle) for path in training]))
    settings = study.traffic.traces
    count = min(
        int(np.ceil(settings.held_back_share * len(vehicles) - 1e-9)), len(vehicles) - 2 * settings.min_vehicles
    )
    return len(vehicles), vehicles[: max(count, 0)]


def _why_nothing_is_measured(
    study: Study, network: Network, parts: Mapping[int, Sequence[Path]], driven: Driven, vehicles: int
) -> str:
    if driven.outcomes["off_road"] > driven.outcomes.total() / 2:
        lon_lat = Fixes.load(parts[min(parts)][0]).lon_lat
        cause = explain_misplaced(lon_lat[:: 1 + len(lon_lat) // _SAMPLED_FIXES], network.shapes.lon_lat)
        return (
            f"the fixes of `traffic.readings` are not on the map's roads. {cause or 'Does the map cover their area?'}"
        )
    return (
        f"no road was driven by {study.traffic.traces.min_vehicles} different vehicles on the training days, which "
        f"`traffic.traces.min_vehicles` asks for. The fixes of those days are of {vehicles:,} in all."
    )
