"""Time whole months, from the map file to the published tables. Run `python -m benchmarks.pipeline --help`."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.pipeline.baseline import run_baseline
from benchmarks.pipeline.cases import REAL_DATA, Case, cases, write_study
from benchmarks.pipeline.watch import Usage, watch_run
from ttp_pipeline import solver

_STEPS = ("pull", "clean", "conflate", "estimate", "slice", "solve", "measure", "publish", "total")
_USUAL = ("exact", "all-methods", "one-hour", "places")
_PAPER_SIZE = ("exact", "all-methods")


def main(arguments: list[str] | None = None) -> None:
    """Print the benchmark's tables in Markdown."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pipeline", description="Time a national month.")
    parser.add_argument("--growth", action="store_true", help="also the larger cases, and all the roads of real cities")
    parser.add_argument("--case", action="append", choices=cases(small=False), help="only this case, with no baseline")
    parser.add_argument("--map", type=Path, default=REAL_DATA / "england", help="generated roads if absent")
    parser.add_argument("--earlier", metavar="PYTHON", help="run each case with this interpreter's release too")
    parser.add_argument("--work", type=Path, help="keep the generated inputs here for the next run")
    parser.add_argument("--small", action="store_true", help="tiny inputs, to check that it runs")
    options = parser.parse_args(arguments)
    known = cases(small=options.small, real_map=options.map if options.map.is_dir() and not options.small else None)
    chosen = {name: known[name] for name in options.case or (known if options.growth else _USUAL)}
    if options.work:
        options.work.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="ttp-benchmark-", dir=options.work) as folder:
        scratch = Path(folder)
        # Compiles the kernels, so that the timed runs find them cached.
        warm_up = write_study("warm-up", cases(small=True)["all-methods"], scratch)
        for number, python in enumerate({sys.executable, options.earlier or sys.executable}):
            watch_run(warm_up, scratch / f"warm-up-{number}", python)
        solver.warm_up()
        usages = _run_cases(chosen, options.work or scratch, scratch, options.earlier)
        if not options.case:
            _compare(usages, chosen, scratch)


def _run_cases(chosen: dict[str, Case], work: Path, scratch: Path, earlier: str | None) -> dict[str, dict[str, Usage]]:
    columns = ["Case", *_STEPS, "CPU", "mapped files once", "warehouse"]
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    usages, ratios = {}, []
    for name, case in chosen.items():
        study_file = write_study(name, case, work)
        usages[name] = _run_case(name, study_file, scratch / name, sys.executable)
        if earlier:
            now = usages[name]["total"]
            before = _run_case(f"{name}, earlier", study_file, scratch / f"{name}-earlier", earlier)["total"]
            ratios.append(
                f"{name}: {now.seconds / before.seconds:.2f} of its time, {now.cpu_s / before.cpu_s:.2f} of its CPU"
            )
    if ratios:
        print("\nAgainst the earlier release:", *ratios, sep="\n- ")
    return usages


def _run_case(name: str, study_file: Path, warehouse: Path, python: str) -> dict[str, Usage]:
    usage = watch_run(study_file, warehouse, python)
    size_mb = sum(path.stat().st_size for path in warehouse.glob("*/month=*/*")) / 1e6
    cells = (f"{usage[step].seconds:.1f} s, {usage[step].peak_gb:.1f} GB" if step in usage else "" for step in _STEPS)
    whole = f"{usage['total'].cpu_s:.0f} s | {usage['total'].peak_once_gb:.1f} GB | {size_mb:,.0f} MB"
    print(f"| {name} | {' | '.join(cells)} | {whole} |", flush=True)
    return usage


def _compare(usages: dict[str, dict[str, Usage]], chosen: dict[str, Case], scratch: Path) -> None:
    baseline = run_baseline(scratch / "exact")
    print(
        f"\nBaseline: {baseline.seconds:.1f} s for {baseline.calls:,} calls on {baseline.nodes:,} nodes and "
        f"{baseline.edges:,} edges. Our mean fastest times, which obey turns, are from "
        f"{baseline.excess_s.min():.1e} to {baseline.excess_s.max():.1e} s above its own.\n"
    )
    print("| Case | Its time over | Ratio |\n|---|---|--:|")
    for name, usage in usages.items():
        if name in _PAPER_SIZE:
            print(f"| {name} | the baseline's | {usage['total'].seconds / baseline.seconds:.2f} |")
        elif name.startswith("10x"):
            print(f"| {name} | generated's | {usage['total'].seconds / usages['generated']['total'].seconds:.1f} |")
        elif places := chosen[name].places:
            usual_s = usages["one-hour"]["solve"].seconds / chosen["one-hour"].pairs
            ratio = usage["solve"].seconds / (places * (places - 1)) / max(usual_s, 1e-9)
            print(f"| {name} | one-hour's, per pair in the solve step | {ratio:.2f} |")


if __name__ == "__main__":
    main()
