"""How good a month's estimates are: `python -m benchmarks.estimates STUDY MONTH WORK`.

Readings are hidden, and faults and jams are planted, in a copy of the month's cleaned readings.
"""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ttp_pipeline.months import Month
from ttp_pipeline.pipeline import Run, discard, steps
from ttp_pipeline.steps.estimate import estimate_month
from ttp_pipeline.storage.database import connect, create_view
from ttp_pipeline.storage.step_tables import ConflationTables, EstimateTables, ReadingTables
from ttp_pipeline.study import Study, load_study
from ttp_pipeline.traffic import view_month_files

_PEAK_HOURS = (7, 8, 15, 16, 17)
_PLANTED = 12
_DAY = pd.Timedelta(days=1)


class Bench:
    """One month, which can be estimated again from other readings."""

    def __init__(self, study: Study, month: Month, scratch: Path) -> None:
        run = Run(study, month, "estimates")
        for step in steps.steps_before("estimate").values():
            step(run)
        self.study, self.month, self.scratch = study, month, scratch
        self.cleaned = steps.cleaned_tables(run)
        self.conflation = ConflationTables(run.recall("conflate", steps.Cached).folder)
        discard(run)
        rows = pd.read_parquet(self.cleaned.readings).sort_values(["link_id", "instant"], ignore_index=True)
        local = rows["instant"].dt.tz_convert(study.timezone).dt
        days = pd.Series(local.date)
        is_working = days.map({day: study.calendar.day_type(day) == "working" for day in month.days})
        self.rows = rows
        self.day, self.time_of_day = local.day, local.hour * 60 + local.minute + 10_000 * is_working
        self.is_training = days.isin(study.dates(month, "train"))
        is_test_peak = days.isin(study.dates(month, "test")) & is_working & local.hour.isin(_PEAK_HOURS)
        self.is_scored = is_test_peak & rows["is_observed"]

    def estimate(self, rows: pd.DataFrame) -> EstimateTables:
        """Run the estimate step on these readings."""
        cleaned = ReadingTables(Path(tempfile.mkdtemp(dir=self.scratch)))
        out = EstimateTables(Path(tempfile.mkdtemp(dir=self.scratch)))
        shutil.copy(self.cleaned.link_lengths, cleaned.link_lengths)
        rows.to_parquet(cleaned.readings, index=False)
        estimate_month(self.study, self.month, cleaned, self.conflation, out)
        return out


def hidden_readings(bench: Bench, *, whole_days: bool) -> dict[str, float]:
    """A fifth is hidden. The rival is the link's median on the training days, at that time on that kind of day."""
    rows, random = bench.rows, np.random.default_rng(1)
    groups = rows.groupby(["link_id", bench.day]).ngroup().to_numpy() if whole_days else np.arange(len(rows))
    is_hidden = random.random(groups.max() + 1)[groups] < 0.2
    known_s = rows["travel_time_s"].where(~is_hidden & bench.is_training)
    rival_s = known_s.groupby([rows["link_id"], bench.time_of_day]).transform("median")
    filled = pd.read_parquet(bench.estimate(rows[~is_hidden]).link_times)
    scored = rows.assign(rival_s=rival_s)[is_hidden & bench.is_scored & rival_s.notna()]
    scored = scored.merge(filled, on=["link_id", "instant"], suffixes=("", "_ours"))
    seen_s = scored["travel_time_s"]
    ours_s, rivals_s = scored["travel_time_s_ours"] - seen_s, scored["rival_s"] - seen_s
    return {
        "error over the median's": ours_s.abs().sum() / rivals_s.abs().sum(),
        "bias": ours_s.sum() / seen_s.sum(),
        "the median's bias": rivals_s.sum() / seen_s.sum(),
    }


def network_fit(bench: Bench) -> dict[str, float]:
    """The edges under each link that is well matched and read in half of the test peaks, against its own mean."""
    out, scored = bench.estimate(bench.rows), bench.rows[bench.is_scored]
    with connect() as connection:
        view_month_files(connection, bench.month, out.link_times, out.link_edges, out.link_matches)
        create_view(connection, "measured_weights", "weights/measured_weights")
        connection.register("scored", scored)
        errors = connection.execute(
            """SELECT sum(edges.travel_time_s) / sum(scored.travel_time_s * time_share) - 1 AS error
            FROM scored JOIN link_matches USING (link_id) JOIN link_edges USING (link_id)
            JOIN measured_weights AS edges USING (edge_id, instant)
            WHERE confidence >= 0.7 GROUP BY link_id HAVING count(DISTINCT instant) >= ? / 2""",
            [scored["instant"].nunique()],
        ).fetchnumpy()["error"]
    return {"links": len(errors), "mean error": np.abs(errors).mean(), "bias": errors.mean()}


def planted(bench: Bench) -> Iterator[tuple[str, int, int]]:
    """Each kind, with how many were handled rightly of how many. A fault must be listed, and a jam must all be kept."""
    rows, random = bench.rows.copy(), np.random.default_rng(1)
    seen = rows[rows["is_observed"]].groupby("link_id")["travel_time_s"].agg(["size", "median", "std"])
    seen = seen[(seen["size"] >= 0.7 * seen["size"].max()) & (seen["std"] > 0)]
    free, start = list(random.permutation(seen.index)), rows["instant"].min().floor("D")
    days = (rows["instant"].max() - start).days
    times_s, plants = rows["travel_time_s"].to_numpy(copy=True), []

    def during(link_id: str, first: pd.Timestamp, length: pd.Timedelta) -> np.ndarray:
        cells = np.arange(rows["link_id"].searchsorted(link_id), rows["link_id"].searchsorted(link_id, "right"))
        return np.asarray(cells[rows["instant"].iloc[cells].between(first, first + length, inclusive="left")])

    for _ in range(_PLANTED):
        first = start + _DAY * int(random.integers(days // 4, 3 * days // 4)) + pd.Timedelta(hours=6)
        for kind in ("frozen", "wild_reading", "level_step", "silent", "swapped_ids"):
            link_id = free.pop()
            length = {"frozen": _DAY * random.choice([0.5, 1, 5]), "silent": 3 * _DAY}.get(kind, 31 * _DAY)
            cells = during(link_id, first, length)
            if kind == "swapped_ids":
                other = next(each for each in free if not 0.75 < seen["median"][each] / seen["median"][link_id] < 1.33)
                free.remove(other)
                rows.loc[cells, "swapped_id"], rows.loc[during(other, first, length), "swapped_id"] = other, link_id
            elif kind == "wild_reading":
                cells = random.choice(cells, 1)
            changes = {"frozen": times_s[cells[0]], "wild_reading": 10 * times_s[cells], "silent": np.nan}
            changes["level_step"] = times_s[cells] * random.choice([0.5, 2])
            times_s[cells] = changes.get(kind, times_s[cells])
            plants.append((kind, link_id, rows["instant"].iloc[cells[len(cells) // 2]]))

    ends = pd.read_parquet(bench.conflation.link_matches, columns=["link_id", "from_lon", "from_lat"])
    ends, jams = (
        ends.set_index("link_id").reindex(rows["link_id"].unique()).drop([link_id for _, link_id, _ in plants]),
        [],
    )
    for link_id in free[: 5 * _PLANTED]:
        first = rows["instant"].iloc[random.choice(during(link_id, start, 31 * _DAY))]
        quarters, slowdown = random.choice([1, 2, 4, 8]), random.uniform(3, 8)
        near = ((ends - ends.loc[link_id]) ** 2).sum(axis=1, skipna=False).nsmallest(3).index
        cells = np.concatenate([during(each, first, pd.Timedelta(minutes=15 * quarters)) for each in near])
        # One that only a single reading saw cannot be told from a wild reading.
        if len(cells) > 1:
            times_s[cells] *= slowdown * random.uniform(0.8, 1.2, len(cells))
            jams.append(cells)

    rows = rows.assign(travel_time_s=times_s, link_id=rows.pop("swapped_id").fillna(rows["link_id"]))
    faults = pd.read_parquet(bench.estimate(rows.dropna()).month_faults)

    def listed(link_id: str, at: pd.Timestamp) -> pd.DataFrame:
        return faults[(faults["link_id"] == link_id) & (faults["first_instant"] <= at) & (faults["last_instant"] >= at)]

    for kind in dict.fromkeys(kind for kind, _, _ in plants):
        yield kind, sum(not listed(link_id, at).empty for each, link_id, at in plants if each == kind), _PLANTED
    lost = [
        any(listed(*cell)["is_set_aside"].any() for cell in rows.loc[jam, ["link_id", "instant"]].values)
        for jam in jams
    ]
    yield "jams kept", lost.count(False), len(jams)


def main(arguments: list[str] | None = None) -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("month", type=Month.parse)
    parser.add_argument("work", type=Path)
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(load_study(given.study, warehouse=given.work), given.month, Path(scratch))
        for title, figures in {
            "single readings hidden": hidden_readings(bench, whole_days=False),
            "whole days hidden": hidden_readings(bench, whole_days=True),
            "edges under good links": network_fit(bench),
        }.items():
            print(f"{title}: {', '.join(f'{name} {value:.3g}' for name, value in figures.items())}")
        print(", ".join(f"{kind} {right} of {count}" for kind, right, count in planted(bench)))


if __name__ == "__main__":
    main()
