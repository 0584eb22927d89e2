"""Copy a warehouse between folders and buckets."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.months import Month
from ttp_pipeline.storage.files import copy_file, files_under
from ttp_pipeline.warehouse.interface import Warehouse


def copy_warehouse(source: Warehouse, target: Warehouse, *, replace: bool = False) -> Iterator[str]:
    """Publish each month of `source` in `target`, and say what was done. A copy that was cut off goes on if repeated.

    A month that `target` has from a later run is kept, unless `replace`.
    """
    if source.location == target.location:
        raise InputError(f"{source.location}: a warehouse cannot be copied onto itself.")
    source.require_known_format()
    runs = {month: source.run(month) for month in source.require_months()}
    for month, run in runs.items():
        target.require_replaceable(month, run["study_name"])
    target.prepare_to_write()
    present = {month: target.run(month) for month in target.months() if month in runs}
    reports = files_under(source.location / "reports")
    for month, run in runs.items():
        if month in present and present[month]["published_at"] > run["published_at"] and not replace:
            yield f"{month}  kept: the target has a later run, which --replace would replace"
            continue
        is_there = present.get(month) == run
        if not is_there:
            _copy_month(source, target, month)
        if (report := f"{month}.html") in reports:
            copy_file(source.location / "reports" / report, target.location / "reports" / report)
        yield f"{month}  {'already there' if is_there else 'copied'}"
    # The target's own index stays if it lists months that the source lacks.
    if "index.html" in reports and set(target.months()) == set(runs):
        copy_file(source.location / "reports" / "index.html", target.location / "reports" / "index.html")
    _copy_downloads(source, target)
    _copy_archive(source, target)
    target.relink()


def _copy_month(source: Warehouse, target: Warehouse, month: Month) -> None:
    with tempfile.TemporaryDirectory(prefix="ttp-copy-") as folder:
        # Read again if a run has replaced the month in between.
        run, files = None, {}
        while run != (run := source.run(month)):
            originals = source.month_files(month)
            files = {table: Path(folder) / table for table in originals}
            for table, original in originals.items():
                copy_file(original, files[table])
        target.publish(month, files)


def _copy_archive(source: Warehouse, target: Warehouse) -> None:
    """What `ttp collect` has stored cannot be had again. Its files never change, so two archives merge by name."""
    archives = [warehouse.location / "_archive" for warehouse in (source, target)]
    # In this order a table's facts come before the table, and that before the readings.
    for name in sorted(set(files_under(archives[0])) - set(files_under(archives[1])), reverse=True):
        if not name.rpartition("/")[2].startswith("."):
            copy_file(archives[0] / name, archives[1] / name)


def _copy_downloads(source: Warehouse, target: Warehouse) -> None:
    """They may be the only copies left, and the downloaded map keeps later months on the same network."""
    shelves = [warehouse.location / "_cache" / "downloads" for warehouse in (source, target)]
    missing = set(files_under(shelves[0])) - set(files_under(shelves[1]))
    # A note comes after the file that it names.
    for name in sorted(missing, key=lambda name: ("/" in name, name)):
        if "/" not in name or name.endswith((".json", ".absent")):
            copy_file(shelves[0] / name, shelves[1] / name)
