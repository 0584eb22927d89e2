"""The clean step against a bare DuckDB read of the same file: `python -m benchmarks.clean WORK [--case wide]`.

Both run in a process of their own, and their imports are not timed. The inputs are generated, and kept in WORK.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pipeline.feed import MONTH, generated_links, write_feed
from benchmarks.pipeline.networks import national_network
from ttp_pipeline.steps.clean import clean_links, write_readings
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.storage.cache import cached_folder
from ttp_pipeline.storage.database import connect
from ttp_pipeline.storage.step_tables import ReadingTables
from ttp_pipeline.study import Study, load_study

_STUDY = 'name = "benchmark"\ntimezone = "UTC"\n[traffic]\n'
_DEFAULT_LINKS = {"national": 2_500, "wide": 10_000}


def write_national(links: int, folder: Path) -> None:
    """The paper's monthly zip: a row per link and 15 minutes."""
    write_feed(generated_links(national_network(links)), folder)
    keys = 'format = "highways_agency"\nlinks = "link-coordinates.csv"\n'
    (folder / "study.toml").write_text(_STUDY.replace("UTC", "Europe/London") + keys)


def write_wide(links: int, folder: Path) -> None:
    """A column of speeds per link, and a row per 5 minutes. One cell in 70 is missing."""
    ids = [str(700_000 + number) for number in range(links)]
    ends = {"from_lon": 10, "from_lat": 56, "to_lon": 10, "to_lat": 56.009, "length_m": 1000}
    pd.DataFrame({"link_id": ids} | ends).to_csv(folder / "links.csv", index=False)
    cells = np.array([f",{tenths / 10:04.1f}" for tenths in range(700)], "S5")
    cells[:10] = b",00.0"
    generator = np.random.default_rng(1)
    with (folder / MONTH.fill("readings-{year}-{month}.csv")).open("wb") as file:
        file.write(",".join(["time", *ids]).encode() + b"\n")
        for moment in pd.date_range(MONTH.days[0], periods=288 * len(MONTH.days), freq="5min"):
            file.write(str(moment).encode() + generator.choice(cells, links).tobytes() + b"\n")
    (folder / "study.toml").write_text(f'{_STUDY}wide = "speed_mph"\n')


def clean(study: Study, out: Path) -> None:
    """Read, check, average and fill, and write the link times."""
    feed = pull_feed(study, MONTH)
    clean_links(study, feed.links, out, MONTH)
    write_readings(study, MONTH, feed, out / "links.parquet", None, ReadingTables(out)).refuse_unusable(MONTH)


def bare_read(study: Study, out: Path) -> None:
    """Unzip the file, which DuckDB cannot do, and load it into a table with no check."""
    path = pull_feed(study, MONTH).readings[0].path
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            path = Path(archive.extract(archive.namelist()[0], out))
    with connect(study) as connection:
        connection.execute("CREATE TABLE readings AS FROM read_csv($path)", {"path": str(path)})


def measured(work: Callable[[Study, Path], None], study: Study) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and the process's peak memory in GB."""
    with tempfile.TemporaryDirectory(dir=study.folder) as out:
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        work(study, Path(out))
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        return time.perf_counter() - wall_s, time.process_time() - cpu_s, peak_gb


def main(arguments: list[str] | None = None) -> None:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--case", choices=_DEFAULT_LINKS, default="national")
    parser.add_argument("--links", type=int)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args(arguments)
    links, is_wide = given.links or _DEFAULT_LINKS[given.case], given.case == "wide"
    write = write_wide if is_wide else write_national
    folder = cached_folder(given.work / "clean", (given.case, links), lambda out: write(links, out))
    study = load_study(folder / "study.toml", workers=given.workers)

    print(f"{given.case}, {links:,} links\n\n| | Wall s | CPU s | Peak GB |\n|---|---|---|---|")
    results = []
    # The wide case is about memory, and is held to a limit rather than to a peer.
    for work in (clean,) if is_wide else (clean, bare_read):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            results.append(pool.submit(measured, work, study).result())
        print("| {} | {:.1f} | {:.1f} | {:.2f} |".format(work.__name__, *results[-1]), flush=True)
    if not is_wide:
        print("| ratio | {:.2f} | {:.2f} | {:.2f} |".format(*np.divide(results[0], results[1])))


if __name__ == "__main__":
    main()
