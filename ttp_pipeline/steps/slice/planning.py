"""The corridors laid on the month's edges, and the demand joined to the month's journeys."""

import logging
from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.demand import read_demand
from ttp_pipeline.storage.database import Connection, connect, execute, view_tables, write_parquet
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.storage.geoparquet import write_geoparquet
from ttp_pipeline.storage.quality import add_quality, read_quality
from ttp_pipeline.storage.step_tables import CorridorTables, SliceTables
from ttp_pipeline.study import Study

log = logging.getLogger(__name__)

_FAR_FROM_LINE_M = 150.0
_MOST_NAMED = 20
_LEFT_OUT = {
    "unknown_id": "the study has no such pair or corridor",
    "journey_skipped": "their pair or corridor is skipped",
    "hour_not_solved": "their hour is not solved",
}


def slice_planning(
    study: Study,
    matched: CorridorTables,
    corridors_file: SourceFile | None,
    demand_file: SourceFile | None,
    out: SliceTables,
) -> None:
    """Add corridors, corridor_edges and demand to the slice step's tables, for the files that the study has."""
    if not (corridors_file or demand_file):
        return
    with connect(study, spill_folder=out.folder) as connection:
        view_tables(connection, out.pairs, out.edges, out.instants)
        if corridors_file:
            _write_corridors(connection, matched, corridors_file.name, out)
            add_quality(out.quality, read_quality(matched.quality))
        else:
            connection.register(
                "corridors", pa.schema({"corridor_id": pa.string(), "status": pa.string()}).empty_table()
            )
        if demand_file:
            outcomes = _write_demand(connection, demand_file, study.demand.value_of_time, out)
            add_quality(out.quality, {"demand": outcomes})


def _write_corridors(connection: Connection, matched: CorridorTables, name: str, out: SliceTables) -> None:
    view_tables(connection, matched.matched_corridors, matched.corridor_pieces)
    write_parquet(connection, out.corridor_edges, "corridors/edges")
    view_tables(connection, out.corridor_edges)
    write_geoparquet(connection, out.corridors, "corridors/corridors")
    view_tables(connection, out.corridors)

    corridors = connection.view("corridors").select("* EXCLUDE (geometry)").to_arrow_table().to_pylist()
    pair_ids = {pair_id for (pair_id,) in connection.view("pairs").select("pair_id").fetchall()}
    if shared := [row["corridor_id"] for row in corridors if row["corridor_id"] in pair_ids]:
        raise InputError(f"{name}: a pair has the id {shared[0]!r} too. Queries take either, so give each its own.")
    remarks = [f"corridor {row['corridor_id']!r} {remark}." for row in corridors if (remark := _remark(row))]
    for remark in remarks[:_MOST_NAMED]:
        log.warning("%s: %s", name, remark)
    if len(remarks) > _MOST_NAMED:
        log.warning("%s: %d more need a look. See the table `corridors`.", name, len(remarks) - _MOST_NAMED)


def _remark(row: dict[str, float | None]) -> str | None:
    if row["reason"]:
        return f"is skipped ({row['reason']}): {row['problem']}"
    if (row["offset_m"] or 0) > _FAR_FROM_LINE_M:
        return f"was matched to roads up to {row['offset_m']:,.0f} m from its line. If they are wrong, draw more points"
    if (row["measured_share"] or 0) < 0.5:
        return f"has links with readings on only {row['measured_share']:.0%} of its length. The rest is estimated"
    return None


def _write_demand(
    connection: Connection, source: SourceFile, value_of_time: float | None, out: SliceTables
) -> Counter[str]:
    connection.register("given_demand", read_demand(source))
    rows = execute(connection, "corridors/demand", value_of_time=value_of_time).to_arrow_table()
    of_file = rows.select(["row", "pair_id", "outcome"]).to_pandas().drop_duplicates("row")
    outcomes = Counter(of_file["outcome"])
    if outcomes["unknown_id"] == len(of_file):
        example = of_file["pair_id"].iloc[0]
        raise InputError(f"{source.name}: none of its ids, such as {example!r}, is a pair or a corridor of the study.")
    for outcome, meaning in _LEFT_OUT.items():
        if outcomes[outcome]:
            example = of_file["pair_id"][of_file["outcome"] == outcome].iloc[0]
            log.warning(
                "%s: %d of %d rows are left out of the totals, since %s (%s), such as one for %r.",
                *(source.name, outcomes[outcome], len(of_file), meaning, outcome, example),
            )
    kept = rows.filter(pc.equal(rows["outcome"], "kept")).drop_columns(["row", "outcome"])
    pq.write_table(kept, out.demand, compression="zstd")
    return outcomes
