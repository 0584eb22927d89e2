"""Each function measures one table of docs/background/performance.md, and yields it row by row, the header first."""

import resource
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from time import process_time
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from benchmarks.solver.instances import Instance, random_pairs
from benchmarks.solver.peers import RoutingKitPeer, ScipyPeer
from ttp_pipeline.solver import Solution, TrafficGraph, solve

Row = list[str]
_Result = TypeVar("_Result")

_K = 5
_PEER_PAIRS_ON_LARGE_GRAPHS = 3
_LARGE_GRAPH_EDGES = 100_000
_BASELINES = ("mean_fastest", "k_variance", "y_moderate", "penalty")


def many_pairs(instances: Iterable[Instance], pair_count: int) -> Iterator[Row]:
    """`top_picker` from the bare arrays, beside RoutingKit's paths alone. The peak is that of the process so far."""
    yield ["Graph", "Pairs", "RoutingKit s", "`top_picker` s", "RoutingKit / ours", "Peak GB"]
    for instance in instances:
        pairs = random_pairs(instance.tails, instance.heads, pair_count, seed=3)
        started = process_time()
        graph = TrafficGraph(instance.tails, instance.heads, instance.train_s)
        results = [solve(graph, *pair, _K, "top_picker") for pair in pairs]
        ours_s, peak_gb = process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        del graph
        peer_s, fastest_s = RoutingKitPeer(instance).fastest_paths(pairs)
        errors_s = [_error_s(instance.train_s, *both) for both in zip(results, fastest_s.tolist(), strict=True)]
        # RoutingKit's times are rounded to a millisecond on each edge.
        np.testing.assert_allclose([result.error_s for result in results], errors_s, atol=0.05)
        figures = (f"{figure:.2f}" for figure in (peer_s, ours_s, peer_s / ours_s, peak_gb))
        yield [instance.name, f"{pair_count:,}", *figures]


def speed(instances: Iterable[Instance], work_limit: int) -> Iterator[Row]:
    """Every method's solve, timed whole, beside SciPy."""
    yield ["Graph", "Method", "Median ms", "Mean ms", "SciPy / median", "SciPy / mean", "Proved", "Mean gap s"]
    for instance in instances:
        is_large = len(instance.tails) > _LARGE_GRAPH_EDGES
        peer_pairs = instance.pairs[: _PEER_PAIRS_ON_LARGE_GRAPHS if is_large else None]
        scipy_ms, by_scipy = _timed(ScipyPeer(instance).fastest_s, peer_pairs)
        yield [instance.name, "SciPy", *_speeds(scipy_ms, scipy_ms), "", ""]
        graph = _graph(instance)
        for method, limit in (("top_picker", work_limit), ("exact", work_limit), ("paper_exact", work_limit // 10)):
            solve_ms, results = _timed(partial(solve, graph, k=_K, method=method, work_limit=limit), instance.pairs)
            errors_s = [_error_s(instance.train_s, *both) for both in zip(results, by_scipy, strict=False)]
            np.testing.assert_allclose([result.error_s for result in results[: len(errors_s)]], errors_s, atol=1e-6)
            gap_s = np.mean([result.error_s - result.lower_bound_s for result in results])
            yield [instance.name, f"`{method}`", *_speeds(solve_ms, scipy_ms), _proved(results), f"{gap_s:.2f}"]


def growth(cases: Iterable[tuple[Instance, int]], work_limit: int) -> Iterator[Row]:
    """Median times as the instants, k and the graph grow."""
    yield ["Graph", "m", "k", "SciPy ms", "`top_picker` ms", "`exact` ms", "Proved"]
    for instance, k in cases:
        graph = _graph(instance)
        scipy_ms, _ = _timed(ScipyPeer(instance).fastest_s, instance.pairs[:_PEER_PAIRS_ON_LARGE_GRAPHS])
        picker_ms, _ = _timed(partial(solve, graph, k=k, method="top_picker", work_limit=work_limit), instance.pairs)
        exact_ms, results = _timed(partial(solve, graph, k=k, work_limit=work_limit), instance.pairs)
        medians = [f"{np.median(times_ms):,.1f}" for times_ms in (scipy_ms, picker_ms, exact_ms)]
        yield [instance.name, str(instance.train_s.shape[1]), str(k), *medians, _proved(results)]


def unseen_days(instances: Iterable[Instance], fresh_pairs: int) -> Iterator[Row]:
    """Mean error on the test instants, in seconds: on the listed pairs, and on others that no tuning has seen."""
    yield ["Graph", "Pairs", *(f"`{name}`" for name in _BASELINES), "No spares", "`exact`", "`exact` / best baseline"]
    for instance in instances:
        assert instance.test_s is not None
        graph, truth = _graph(instance), ScipyPeer(replace(instance, train_s=instance.test_s))
        drawn = random_pairs(instance.tails, instance.heads, fresh_pairs, seed=2026)
        for label, pairs in (("listed", instance.pairs), ("other", sorted(set(drawn) - set(instance.pairs)))):
            errors_s = []
            for pair in pairs:
                *results, exact = (solve(graph, *pair, _K, method) for method in (*_BASELINES, "exact"))
                results += [replace(exact, paths=exact.paths[: exact.is_spare.count(False)]), exact]
                fastest_s = truth.fastest_s(*pair)
                errors_s.append([_error_s(instance.test_s, result, fastest_s) for result in results])
            means_s = np.mean(errors_s, axis=0)
            best_s = means_s[: len(_BASELINES)].min()
            ratio = f"{means_s[-1] / best_s:.2f}" if best_s > 1e-6 else ""
            yield [instance.name, f"{len(pairs)} {label}", *(f"{mean_s:.2f}" for mean_s in means_s), ratio]


def _graph(instance: Instance) -> TrafficGraph:
    return TrafficGraph(instance.tails, instance.heads, instance.train_s, instance.spare_s)


def _timed(
    run: Callable[[int, int], _Result], pairs: list[tuple[int, int]]
) -> tuple[NDArray[np.float64], list[_Result]]:
    times_ms, results = [], []
    for source, target in pairs:
        started = process_time()
        results.append(run(source, target))
        times_ms.append(1000 * (process_time() - started))
    return np.array(times_ms), results


def _speeds(times_ms: NDArray[np.float64], scipy_ms: NDArray[np.float64]) -> Row:
    median_ms, mean_ms = np.median(times_ms), times_ms.mean()
    ratios = np.median(scipy_ms) / median_ms, scipy_ms.mean() / mean_ms
    return [f"{median_ms:,.1f}", f"{mean_ms:,.1f}", *(f"{ratio:.2f}" for ratio in ratios)]


def _proved(results: list[Solution]) -> str:
    return f"{sum(result.is_optimal for result in results)} of {len(results)}"


def _error_s(times_s: NDArray[np.float32], result: Solution, fastest_s: list[float]) -> float:
    best_s = np.min([times_s[path].sum(axis=0, dtype=float) for path in result.paths], axis=0)
    return max(float(np.mean(best_s - fastest_s)), 0.0)
