"""Usage: python -m benchmarks.traces MAP [--fixes FILE] [--drives N] [--most-fixes N] [--reach-m M] [--alone]"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.traces.drives import observe, read_network, real_traces, simulate_drives
from benchmarks.traces.matchers import Fastmm, OurMatcher, Routes
from ttp_pipeline.network.edge_runs import Runs
from ttp_pipeline.network.projection import Plane
from ttp_pipeline.network.roads import Network
from ttp_pipeline.process.arrays import Ints

_NOISE_M = 10
_STEPS_S = (15, 60)


def main(arguments: list[str] | None = None) -> None:
    """Print each matcher's accuracy on simulated drives, and its CPU time on real fixes, in Markdown."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.traces", description="Match GPS traces to a map.")
    parser.add_argument("map", type=Path, help="an OpenStreetMap file")
    parser.add_argument("--fixes", type=Path, help="San Francisco's cabs.parquet, or a CSV of Porto's trips")
    parser.add_argument("--drives", type=int, default=300)
    parser.add_argument("--most-fixes", type=int, default=1_000_000)
    parser.add_argument("--reach-m", type=float, default=1_500, help="the longest route in fastmm's table")
    parser.add_argument("--alone", action="store_true", help="without fastmm")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-") as scratch:
        network, highway = read_network(options.map, Path(scratch))
    plane, generator = Plane(network.shapes.lon_lat), np.random.default_rng(options.seed)
    drives = simulate_drives(network, plane, options.drives, generator)
    cases = {step_s: [observe(each, step_s, _NOISE_M, generator) for each in drives] for step_s in _STEPS_S if drives}
    real = real_traces(options.fixes, plane, options.most_fixes) if options.fixes else []

    print("| Matcher | Fixes | Length found | Length added | Restrictions broken | Preparing | Matching |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for kind in (OurMatcher,) if options.alone else (OurMatcher, Fastmm):
        started_s = time.process_time()
        matcher = kind(network, highway, options.reach_m)
        prepared_s = time.process_time()
        if real:
            result = matcher.match(real)
            seconds = f"{prepared_s - started_s:.1f} s | {time.process_time() - prepared_s:.1f} s"
            fixes, broken = sum(len(trace.time_s) for trace in real), _broken(network, matcher.routes(result))
            print(f"| {kind.name} | {fixes:,} real | | | {broken} | {seconds} |", flush=True)
        for step_s, case in cases.items():
            routes = matcher.routes(matcher.match([trace for trace, _ in case]))
            found, added = score(network, [truth for _, truth in case], routes)
            print(
                f"| {kind.name} | simulated, {step_s} s | {found:.1%} | {added:.1%} | {_broken(network, routes)} | | |"
            )


def score(network: Network, truths: Sequence[Ints], routes: Sequence[Routes]) -> tuple[float, float]:
    """The length of the true edges that were matched, and of other edges that were, over the true length."""
    true_m = found_m = added_m = 0.0
    for truth, runs in zip(truths, routes, strict=True):
        matched = np.array([edge for run in runs for edge in run], np.int64)
        true_m += network.length_m[truth].sum()
        found_m += network.length_m[truth[np.isin(truth, matched)]].sum()
        added_m += network.length_m[np.setdiff1d(matched, truth)].sum()
    return found_m / true_m, added_m / true_m


def _broken(network: Network, routes: Sequence[Routes]) -> int:
    rules = network.forbidden.filter(network.forbidden["osm_relation_id"].is_valid())
    return len(Runs.from_arrow(rules["edge_ids"]).found_in(Runs.of([run for runs in routes for run in runs]))[0])


if __name__ == "__main__":
    main()
