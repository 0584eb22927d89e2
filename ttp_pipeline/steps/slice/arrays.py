"""Write the arrays that `Windows` reads."""

import numpy as np

from ttp_pipeline.months import Month
from ttp_pipeline.network.windows import COLUMNS_FILE, GRAPH_FILE, ROADS_FILE, TIMES_FILE
from ttp_pipeline.process.arrays import Indices
from ttp_pipeline.storage.database import Connection, connect, execute
from ttp_pipeline.storage.mapped import save_mapped
from ttp_pipeline.storage.step_tables import EstimateTables, SliceTables, read_table
from ttp_pipeline.study import Study
from ttp_pipeline.traffic import RoadNames, load_month_times, view_month_files


def write_windows(study: Study, month: Month, estimated: EstimateTables, out: SliceTables) -> None:
    """Write the graph, the roads' names and the month's times."""
    instants = read_table(out.folder / COLUMNS_FILE)
    hour_of, is_solved = instants["hour"].to_numpy(), instants["is_solved"].to_numpy()
    hours = np.unique(hour_of).tolist()
    with connect(study, spill_folder=out.folder) as connection:
        view_month_files(connection, month, out.edges, out.link_edges, out.calibration, estimated.link_times)
        times = load_month_times(connection, month, study)
        save_mapped(out.folder / ROADS_FILE, RoadNames.load(connection, month))
        _write_graph(connection, out, hours, np.unique(hour_of[is_solved]).tolist(), times.late.edge_ids)
    columns = times.clock.columns(instants["instant"].to_numpy())
    if not times.has_rows[columns].all():
        raise RuntimeError("link_times leaves gaps in a window")
    # Worked out once, here, and not by each batch.
    _ = times.row_free_flow_s
    save_mapped(out.folder / TIMES_FILE, times)


def _write_graph(
    connection: Connection, out: SliceTables, hours: list[int], solved_hours: list[int], late_ids: Indices
) -> None:
    edges = execute(connection, "slice/graph").fetchnumpy()
    calibration = read_table(out.calibration).to_pydict()
    slowdown_by_hour = np.full(24, np.nan)
    slowdown_by_hour[calibration["hour"]] = calibration["slowdown"]
    np.savez(
        out.folder / GRAPH_FILE,
        edge_ids=np.asarray(edges["edge_id"], np.int32),
        is_measured=edges["is_measured"],
        late_edges=np.flatnonzero(np.isin(edges["edge_id"], late_ids) & ~edges["is_measured"]),
        speed_limit_time_s=edges["speed_limit_time_s"],
        slowdown_by_hour=slowdown_by_hour,
        solved_hours=solved_hours,
        training_hours=hours,
    )
