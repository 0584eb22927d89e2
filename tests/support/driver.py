"""An oracle for driven times: one vehicle, edge by edge and quarter hour by quarter hour, from the SQL views alone."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np


class Driver:
    def __init__(self, connection, month, working_days):
        """`working_days(date)` says which dates are working days."""

        def rows(sql):
            return connection.execute(sql, {"month": month}).fetchall()

        self.is_working = working_days
        self.zone = ZoneInfo(rows("SELECT timezone FROM runs WHERE month = $month")[0][0])
        edges = rows("SELECT edge_id, is_measured, speed_limit_time_s, length_m FROM edges WHERE month = $month")
        self.edges = {edge_id: rest for edge_id, *rest in edges}
        self.slowdown = dict(rows("SELECT hour, slowdown FROM calibration WHERE month = $month"))
        cells = connection.execute(
            """SELECT edge_id, epoch(instant)::BIGINT AS at_s, travel_time_s, is_observed
            FROM measured_weights WHERE month = ?""",
            [month],
        ).df()
        self.times_s = cells.pivot(index="edge_id", columns="at_s", values="travel_time_s")
        self.row = {edge_id: row for row, edge_id in enumerate(self.times_s.index)}
        self.column = {at_s: column for column, at_s in enumerate(self.times_s.columns)}
        self.times_s = self.times_s.to_numpy()
        self.is_observed = cells.pivot(index="edge_id", columns="at_s", values="is_observed").to_numpy()
        training = {
            day for (day,) in rows("SELECT DISTINCT date FROM instants WHERE month = $month AND split = 'train'")
        }
        self.training = {}
        for at_s, column in self.column.items():
            local = datetime.fromtimestamp(at_s, self.zone)
            if local.date() in training:
                self.training.setdefault(local.time(), []).append((self.is_working(local.date()), column))

    def edge(self, edge_id, at_s):
        """The edge's time in the quarter hour that starts at `at_s`, whether it was observed, and if it has rows."""
        is_measured, limit_s, _ = self.edges[edge_id]
        local = datetime.fromtimestamp(at_s, self.zone)
        has_rows = at_s in self.column and local.hour in self.slowdown
        # A link that starts after the training days times its edges too.
        is_timed = at_s in self.column and edge_id in self.row
        if not is_measured and not (is_timed and self.times_s[self.row[edge_id], self.column[at_s]] > 0):
            nearest = min(
                sorted(self.slowdown), key=lambda hour: min((hour - local.hour) % 24, (local.hour - hour) % 24)
            )
            return limit_s * self.slowdown[nearest], False, has_rows
        if at_s in self.column:
            cell = self.row[edge_id], self.column[at_s]
            return self.times_s[cell], self.is_observed[cell], has_rows
        days = self.training[local.time()]
        alike = [column for is_working, column in days if is_working == self.is_working(local.date())]
        return np.median(self.times_s[self.row[edge_id], alike or [column for _, column in days]]), False, False

    def drive(self, edge_ids, leave_s):
        """`driven_s`, `instant_s`, `observed_share` and `is_complete`."""
        quarter_s, into_s, observed_m, is_complete = leave_s, 0.0, 0.0, True
        for edge_id in edge_ids:
            left_m = length_m = self.edges[edge_id][2]
            while left_m > 0:
                time_s, is_observed, has_rows = self.edge(edge_id, quarter_s)
                speed = length_m / time_s
                step_m = min(left_m, speed * (900 - into_s))
                is_complete &= has_rows
                observed_m += step_m * is_observed
                quarter_s, into_s = (quarter_s, into_s + step_m / speed) if step_m == left_m else (quarter_s + 900, 0.0)
                left_m -= step_m
        instant_s = sum(self.edge(edge_id, leave_s)[0] for edge_id in edge_ids)
        total_m = sum(self.edges[edge_id][2] for edge_id in edge_ids)
        return quarter_s + into_s - leave_s, instant_s, observed_m / total_m, is_complete
