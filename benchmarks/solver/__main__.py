"""Print the solver's tables. Times are CPU times on one thread, with the kernels warm."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.pipeline.cases import REAL_DATA
from benchmarks.solver import instances, tables
from benchmarks.solver.instances import Instance, town
from benchmarks.solver.turns import city_with_turns
from ttp_pipeline.solver import warm_up
from ttp_pipeline.solver.answer import DEFAULT_WORK_LIMIT

_FEEDS = ("england_2013", "aarhus_2014", "northwest_2014")
_PEER_GRAPHS = ("manhattan", "delhi", "porto")
_TABLES = ("routingkit", "speed", "growth", "errors")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    parser.add_argument("--data", type=Path, default=REAL_DATA / "solver", help="generated graphs if absent")
    parser.add_argument("--table", choices=_TABLES, action="append", help="only this table; may be repeated")
    parser.add_argument("--small", action="store_true", help="tiny generated graphs, to check that it runs")
    parser.add_argument("--graph", choices=_PEER_GRAPHS, action="append", help="only this one beside RoutingKit")
    options = parser.parse_args(arguments)
    is_real = options.data.is_dir() and not options.small
    side, pairs, work_limit = (6, 3, 10**7) if options.small else (45, 11, DEFAULT_WORK_LIMIT)

    def cities() -> Iterator[Instance]:
        yield instances.real(options.data, "manhattan") if is_real else town(side, 60, 4 * pairs)
        yield instances.delhi(options.data, 5) if is_real else town(2 * side if options.small else 300, 60, 3)

    def peer_graphs() -> Iterator[Instance]:
        for name in options.graph or _PEER_GRAPHS:
            if name == "porto":
                yield city_with_turns(name)
            else:
                yield instances.delhi(options.data, 5) if name == "delhi" else instances.real(options.data, name)

    def growing() -> Iterator[tuple[Instance, int]]:
        yield from ((town(side, 60, pairs), k) for k in (1, 2, 5, 10))
        yield from ((town(side, instants, pairs), 5) for instants in (200, 600))
        yield town(round(side * 10**0.5), 60, pairs), 5

    def feeds() -> Iterator[Instance]:
        if is_real:
            return (instances.real(options.data, name) for name in _FEEDS)
        return iter([town(min(side, 15), 30, pairs, with_test=True)])

    measures: dict[str, Callable[[], Iterator[tables.Row]]] = {
        "routingkit": lambda: tables.many_pairs(peer_graphs() if is_real else cities(), 10 if options.small else 1000),
        "speed": lambda: tables.speed(cities(), work_limit),
        "growth": lambda: tables.growth(growing(), work_limit),
        "errors": lambda: tables.unseen_days(feeds(), pairs if options.small else 500),
    }
    warm_up()
    for name in options.table or _TABLES:
        if name == "routingkit" and not find_spec("routingkit_cch"):
            print("routingkit-cch is not installed. It needs Linux and Python 3.11.\n")
            continue
        for number, row in enumerate(measures[name]()):
            print(f"| {' | '.join(row)} |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True)
        print()


if __name__ == "__main__":
    main()
