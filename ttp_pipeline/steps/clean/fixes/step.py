"""Read a month's fixes, remove those that are not traffic, and save the rest as trips."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.network.arrays import ranges
from ttp_pipeline.network.fixes import Fixes, part_file
from ttp_pipeline.network.projection import earth_centred
from ttp_pipeline.steps.clean.fixes import trips
from ttp_pipeline.steps.clean.fixes.findings import FixFindings
from ttp_pipeline.steps.clean.fixes.reading import deal_fixes
from ttp_pipeline.steps.clean.fixes.stands import Stands
from ttp_pipeline.storage.database import Connection, connect, execute, view_parquet, write_parquet
from ttp_pipeline.storage.files import FeedFiles
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import write_quality
from ttp_pipeline.storage.step_tables import LinkTables, ReadingTables
from ttp_pipeline.study import Study

# Our queries name the large table first. Left to guess, DuckDB builds a hash table of all the fixes.
_SETTINGS = "SET disabled_optimizers = 'join_order,build_side_probe_side'; SET preserve_insertion_order = false"


def write_no_links(study: Study, out: LinkTables) -> None:
    """Write empty tables, from which the whole map is conflated."""
    if study.traffic.links:
        raise InputError(f"{study.path}: traces have no file of links. Remove `traffic.links`.")
    with connect(study) as connection:
        write_geoparquet(connection, out.links, "fixes/no_links")
    write_quality(out.quality, {})


def clean_fixes(study: Study, month: Month, feed: FeedFiles, out: ReadingTables) -> FixFindings:
    """Write the month's trips as parts of `Fixes` beside the tables.

    `readings` says which vehicles report in each quarter hour, which tells whether the month is whole. All
    this is personal data, so `out` should be a folder that is removed with the run. Each local day is cleaned on its
    own, and depots and ranks are found on the training days. The findings say whether the result is of any use.
    """
    files = [*feed.readings, *feed.neighbours]
    # A file may be named after its vehicle.
    findings = FixFindings(files[0].name if len(feed.readings) == 1 else "traffic.readings")
    train_days = {day.day for day in study.dates(month, "train")}
    with tempfile.TemporaryDirectory(dir=out.folder) as folder, connect(study, spill_folder=Path(folder)) as connection:
        scratch = Path(folder)
        connection.execute(_SETTINGS)
        parts = deal_fixes(connection, study, month, files, scratch, findings)
        stays = {
            part: _sort_part(connection, study, paths, part_file(scratch, *part), findings.outcomes)
            for part, paths in parts.items()
        }
        if parts:
            view_parquet(connection, "part", [path for paths in parts.values() for path in paths])
            write_parquet(connection, out.readings, "fixes/reports", start_s=month.start(study.timezone).timestamp())
        stands = Stands.among([own for (day, _), own in stays.items() if day in train_days])
        vehicles, days, steps_s = set(), set(), []
        for part, own in stays.items():
            fixes = _trips_of_part(part_file(scratch, *part), own, stands, findings.outcomes)
            if len(fixes.time_s):
                fixes.save(part_file(out.folder, *part))
                findings.trips += int(fixes.starts_trip.sum())
                vehicles.update(np.unique(fixes.vehicle).tolist())
                days.add(month.days[part[0] - 1])
                steps_s.append(np.median(np.diff(fixes.time_s)[~fixes.starts_trip[1:]]))
    findings.vehicles, findings.days = len(vehicles), sorted(days)
    findings.median_step_s = float(np.median(steps_s)) if steps_s else None
    findings.depots, findings.ranks = (int((stands.outcome == kind).sum()) for kind in (trips.AT_DEPOT, trips.AT_RANK))
    write_quality(out.quality, {"fixes": findings.outcomes})
    return findings


def _sort_part(connection: Connection, study: Study, paths: list[Path], out: Path, counts: Counter[str]) -> trips.Stays:
    """Save a part's fixes in order, without repeats and jumps, and return their stays."""
    view_parquet(connection, "part", paths)
    rows = {name: np.asarray(values) for name, values in execute(connection, "fixes/in_order").fetchnumpy().items()}
    vehicle, trip, lon_lat = rows["vehicle"], rows["trip"], np.column_stack([rows["lon"], rows["lat"]])
    starts_log = np.append(True, (vehicle[1:] != vehicle[:-1]) | (trip[1:] != trip[:-1]))
    xyz = earth_centred(lon_lat)
    outcome = trips.find_errors(starts_log, rows["time_s"], xyz, study.traffic.max_speed_kph / 3.6)
    counts.update({trips.OUTCOMES[kind]: int((outcome == kind).sum()) for kind in (trips.REPEAT, trips.JUMP)})
    is_sound = outcome == trips.KEPT
    log, time_s = np.cumsum(starts_log)[is_sound], rows["time_s"][is_sound]
    kept = {"vehicle": vehicle[is_sound], "lon_lat": lon_lat[is_sound], "in_service": rows["is_in_service"][is_sound]}
    np.savez(out, log=log, time_s=time_s, **kept)
    return trips.find_stays(log, time_s, xyz[is_sound])


def _trips_of_part(path: Path, stays: trips.Stays, stands: Stands, counts: Counter[str]) -> Fixes:
    with np.load(path) as saved:
        rows = dict(saved)
    path.unlink()
    outcome = np.full(len(rows["log"]), trips.KEPT)
    staying, stay = ranges(stays.first, stays.stop)
    outcome[staying] = stands.judge(stays)[stay]
    outcome[~rows["in_service"]] = trips.OUT_OF_SERVICE
    starts_trip = trips.cut_trips(rows["log"], rows["time_s"], outcome)
    counts.update(dict(zip(trips.OUTCOMES, np.bincount(outcome).tolist(), strict=False)))
    is_kept = outcome == trips.KEPT
    vehicle = rows["vehicle"][is_kept].astype(np.int64)
    return Fixes(vehicle, starts_trip[is_kept], rows["time_s"][is_kept], rows["lon_lat"][is_kept])
