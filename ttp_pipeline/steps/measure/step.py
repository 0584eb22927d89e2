"""The measure step. Each batch of pairs is scored and driven beside its solve, and one task then joins their rows."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ttp_pipeline.months import Month
from ttp_pipeline.network.windows import Windows
from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.steps.measure.corridors import CorridorPaths
from ttp_pipeline.steps.measure.delays import LinkDelays
from ttp_pipeline.steps.measure.departures import Departures
from ttp_pipeline.steps.measure.journeys import journey_rows
from ttp_pipeline.steps.measure.lines import RouteLines
from ttp_pipeline.steps.measure.links import link_roads, measure_links
from ttp_pipeline.steps.measure.output import join_parts, part_writer, table_writer
from ttp_pipeline.steps.measure.solutions import Scores
from ttp_pipeline.steps.measure.solved import read_solved
from ttp_pipeline.storage.database import connect, execute, view_parquet, view_tables
from ttp_pipeline.storage.step_tables import EstimateTables, SliceTables, SolveTables
from ttp_pipeline.study import Study
from ttp_pipeline.study.solve import SolveSettings
from ttp_pipeline.traffic import view_month_files

_PAIR_TABLES = ("paths", "errors", "daily_errors", "reliability", "journey_times")
_MOST_PAIRS_AT_ONCE = 100
_MOST_PATHS_AT_ONCE = 30_000


def measure_batch(study: Study, *, sliced: SliceTables, solved: SolveTables, pairs_before: int, out: Path) -> None:
    """Write one batch's part of the pairs' tables into `out`, and what its journeys add to each link."""
    windows = Windows(sliced.folder)
    times, roads = windows.month_times(), windows.road_names()
    with connect(study, spill_folder=out) as connection:
        view_tables(connection, sliced.edges, sliced.instants, sliced.pairs)
        view_parquet(connection, "solved_routes", solved.routes)
        lines, departures = RouteLines(connection), Departures.load(connection, times.clock)
    delays = LinkDelays(times, departures, sliced.demand if study.demand.file else None)
    with ExitStack() as open_files:
        append = {table: open_files.enter_context(part_writer(table, out)) for table in _PAIR_TABLES}
        for group, pairs in read_solved(solved, pairs_before, _pairs_at_once(study.solve), max(study.solve.k)):
            scores = Scores(pairs, times, departures)
            for table, rows in scores.tables(lines, roads).items():
                append[table](group, [rows])
            append["journey_times"](group, journey_rows(scores, times, departures, study.solve, delays))
    delays.save(out)


def measure_month(
    study: Study,
    month: Month,
    *,
    estimated: EstimateTables,
    links: Path,
    sliced: SliceTables,
    batches: Sequence[Path],
    out: Path,
) -> None:
    """Join what `measure_batch` wrote, and add the tables of the links and the corridors, in `out`."""
    network = sliced.edges, sliced.link_edges, sliced.link_matches, links
    times, corridors = Windows(sliced.folder).month_times(), None
    with connect(study, spill_folder=out) as connection:
        view_month_files(connection, month, *network, sliced.instants, sliced.calibration, estimated.link_times)
        road_of_link = link_roads(connection, month)
        measure_links(connection, study, month, month, out)
        departures = Departures.load(connection, times.clock)
        if study.corridors.file:
            view_tables(connection, sliced.corridor_edges)
            legs = execute(connection, "corridors/legs").to_arrow_table()
            corridors = CorridorPaths(legs, times) if len(legs) else None

    delays = LinkDelays(times, departures, sliced.demand if study.demand.file else None)
    for batch in batches:
        delays.add_saved(batch)
    with table_writer("link_days", out) as append:
        for rows in delays.link_day_rows(road_of_link):
            append(rows)
    if corridors:
        corridors.write(departures, delays, out)
    if study.demand.file:
        with table_writer("link_demand", out) as append:
            append(delays.link_demand_rows())
    with progress_bar("Joining the batches", len(_PAIR_TABLES)) as advance:
        for table in _PAIR_TABLES:
            join_parts(table, batches, out)
            advance(1)


def _pairs_at_once(settings: SolveSettings) -> int:
    paths = len(settings.hours) * len(settings.methods) * len(settings.k) * max(settings.k)
    return max(1, min(_MOST_PAIRS_AT_ONCE, _MOST_PATHS_AT_ONCE // paths))
