"""Two published months in which the worst things happen outside the slowest hour."""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.small_town import SmallTown
from tests.support.warehouses import query

MARCH, APRIL = "2024-03", "2024-04"
OUTAGE_DAY, WORST_DAY = 20, 17
"""Of March, from 07:00 to 09:00, and of April."""
DOUBTFUL_CONFIDENCE = 0.14


def eventful_town(tmp_path_factory):
    """Built once in each test process. Do not change it."""
    return _built(tmp_path_factory.getbasetemp() / "eventful")


@cache
def _built(folder):
    town = SmallTown(folder, months=(MARCH, APRIL), blocks=5, pairs=12, hours=[7, 8, 17], k=[3], has_corridors=True)
    town.set("solve", 'methods = ["exact"]')
    town.edit_readings(_march, MARCH)
    town.edit_readings(_april, APRIL)
    town.run(MARCH)
    town.run(APRIL)
    _doubt_the_worst_bottleneck(town.warehouse)
    return town


def _slowed(readings, factor):
    times_s = readings["travel_time_s"]
    return readings.assign(travel_time_s=times_s.where(times_s <= 0, times_s * factor))


def _march(readings, local):
    """The outage is not quite whole: one link still reports."""
    is_lost = (local.day == OUTAGE_DAY) & local.hour.isin([7, 8]) & (readings["link_id"] != "L001")
    return _slowed(readings, np.where(local.hour == 17, 2.5, np.where(local.hour.isin([7, 8]), 1.5, 1)))[~is_lost]


def _april(readings, local):
    """Working mornings are quicker than March's, and two weekend mornings are very slow."""
    factor = np.select(
        [local.hour == 17, (local.hour == 7) & local.day.isin([6, 21]), (local.hour == 8) & (local.day == WORST_DAY)],
        [2.5, 5, 2],
        1,
    )
    return _slowed(readings, factor * np.where((local.hour == 17) & (local.day == WORST_DAY), 1.8, 1))


def _doubt_the_worst_bottleneck(warehouse):
    worst = query(warehouse, "FROM bottlenecks('2024-04-01', '2024-04-30')")["link_id"][0]
    table = pq.ParquetFile(path := warehouse / f"link_matches/month={APRIL}/data.parquet").read()
    confidence = np.where(table["link_id"].to_numpy() == worst, DOUBTFUL_CONFIDENCE, table["confidence"].to_numpy())
    column = table.schema.get_field_index("confidence")
    pq.write_table(table.set_column(column, table.schema.field(column), pa.array(confidence)), path)
