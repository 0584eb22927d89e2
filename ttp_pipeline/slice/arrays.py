"""Turn DuckDB's rows into the arrays that `Windows` reads, one hour at a time."""

from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ttp_pipeline.database import Connection, execute
from ttp_pipeline.progress import progress_bar
from ttp_pipeline.windows import COLUMNS_FILE, GRAPH_FILE, window_file


def write_windows(connection: Connection, out: Path) -> None:
    """Write the graph, and a training and a test window for each hour that has training instants."""
    columns = pq.ParquetFile(out / COLUMNS_FILE).read().select(["hour", "split", "is_solved"]).to_pylist()
    widths = Counter((column["hour"], column["split"]) for column in columns)
    hours = sorted({column["hour"] for column in columns})
    measured_ids = _write_graph(connection, out, hours, sorted({c["hour"] for c in columns if c["is_solved"]}))
    row_of_edge = np.zeros(measured_ids.max() + 1, np.int32)
    row_of_edge[measured_ids] = np.arange(len(measured_ids))

    with progress_bar("Slicing hours", len(hours)) as advance:
        for hour in hours:
            train_width = widths[hour, "train"]
            times_s = np.full((len(measured_ids), train_width + widths[hour, "test"]), np.nan)
            is_observed = np.zeros(times_s.shape, np.bool_)
            for cells in execute(connection, "slice/window", hour=hour, train_width=train_width).to_arrow_reader():
                edge_id, column, time_s, observed = (array.to_numpy(zero_copy_only=False) for array in cells.columns)
                times_s[row_of_edge[edge_id], column] = time_s
                is_observed[row_of_edge[edge_id], column] = observed
            if np.isnan(times_s).any():
                raise RuntimeError(f"link_times leaves gaps in the window of hour {hour}")
            for split, part in (("train", np.s_[:, :train_width]), ("test", np.s_[:, train_width:])):
                share = is_observed[part].sum(axis=1) / max(widths[hour, split], 1)
                _save(window_file(out, hour, split, "times_s"), times_s[part])
                _save(window_file(out, hour, split, "observed_share"), share)
            advance(1)


def _write_graph(connection: Connection, out: Path, hours: list[int], solved_hours: list[int]) -> NDArray[np.int32]:
    edges = execute(connection, "slice/graph").fetchnumpy()
    node_ids, ends = np.unique(np.stack([edges["from_node"], edges["to_node"]]), return_inverse=True)
    calibration = pq.ParquetFile(out / "calibration.parquet").read().to_pydict()
    slowdown_by_hour = np.full(24, np.nan)
    slowdown_by_hour[calibration["hour"]] = calibration["slowdown"]
    edge_ids = np.asarray(edges["edge_id"], np.int32)
    np.savez(
        out / GRAPH_FILE,
        edge_ids=edge_ids,
        node_ids=node_ids,
        tails=ends[0].astype(np.int32),
        heads=ends[1].astype(np.int32),
        length_m=edges["length_m"],
        is_measured=edges["is_measured"],
        speed_limit_time_s=edges["speed_limit_time_s"],
        slowdown_by_hour=slowdown_by_hour,
        solved_hours=solved_hours,
        training_hours=hours,
    )
    return edge_ids[np.asarray(edges["is_measured"], np.bool_)]


def _save(path: Path, array: NDArray[np.float64]) -> None:
    # np.save reports a full disk without its errno, so the bytes go through Python's own file object.
    contiguous = np.ascontiguousarray(array)
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, np.lib.format.header_data_from_array_1_0(contiguous))
        stream.write(contiguous.reshape(-1).data)
