import numpy as np
import pandas as pd
import pytest

from tests.support.feed_files import write_study
from tests.support.warehouses import query
from ttp_pipeline.months import Month
from ttp_pipeline.steps.measure.links import measure_links
from ttp_pipeline.storage.database import connect


def ratio(times_s, percentile):
    high, median = np.round(np.percentile(times_s, [percentile, 50], method="inverted_cdf"))
    return np.round(high / median, 2)


def test_lottr_and_tttr_agree_with_numpy_on_the_raw_readings(town):
    readings = pd.read_parquet(town.study.folder / "inputs" / "readings-2024-04.parquet").query("travel_time_s > 0")
    local = readings["time"].dt.tz_convert("Europe/London").dt
    period = np.select(
        [(local.hour < 6) | (local.hour >= 20), local.day_of_week >= 5, local.hour < 10, local.hour < 16],
        ["night", "weekend", "morning", "midday"],
        "evening",
    )
    by_period = readings.groupby(["link_id", period])["travel_time_s"]
    lottr = by_period.agg(ratio, 80).unstack().drop(columns="night").max(axis=1)
    tttr = by_period.agg(ratio, 95).unstack().max(axis=1)

    published = query(town.warehouse, "SELECT * EXCLUDE (geometry) FROM link_reliability WHERE month = '2024-04'")
    assert published["link_id"].tolist() == lottr.index.tolist()
    assert published["lottr"].tolist() == pytest.approx(lottr.tolist())
    assert published["tttr"].tolist() == pytest.approx(tttr.tolist())
    assert published["is_reliable"].tolist() == (lottr < 1.5).tolist()


def test_percentiles_are_nearest_rank(small_town):
    def ten_times(readings, local):
        is_first = readings["link_id"] == "L001"
        ten = readings[is_first & (local.day == 4) & local.hour.between(6, 9)].head(10)
        return pd.concat([readings[~is_first], ten.assign(travel_time_s=np.arange(1, 11) * 40.0)])

    small_town.edit_readings(ten_times)
    small_town.run()
    sql = "SELECT lottr, tttr, is_reliable, periods, observations, is_thin FROM link_reliability WHERE link_id = 'L001'"
    assert query(small_town.warehouse, sql).to_numpy().tolist() == [[1.6, 2.0, False, 1, 10, True]]
    assert query(small_town.warehouse, "SELECT link_id FROM link_reliability WHERE is_thin").size == 1


@pytest.mark.real_data
def test_tttr_matches_the_r_package_tpm(real_data, tmp_path):
    # The sample spans three months, which tpm takes together, so its rows go straight to the query.
    with connect() as connection:
        connection.execute(
            """
            CREATE TABLE link_times AS
            SELECT tmc_code AS link_id, measurement_tstamp::TIMESTAMPTZ AS instant, TRUE AS is_observed,
                travel_time_seconds::DOUBLE AS travel_time_s
            FROM read_csv(?, all_varchar = true)
            """,
            [str(real_data / "data" / "npmrds" / "anonymised_Readings.csv")],
        )
        for table in ("links", "link_matches", "link_roads"):
            connection.execute(f"CREATE TABLE {table} (link_id VARCHAR, road VARCHAR, geometry GEOMETRY)")
        measure_links(connection, write_study(tmp_path), Month(2020, 2), Month(2020, 4), tmp_path)
    tttr = pd.read_parquet(tmp_path / "link_reliability.parquet")["tttr"]
    assert tttr.mean() == pytest.approx(1.638, abs=0.005)


def test_tttr_is_not_called_a_truck_measure(town):
    comments = query(town.warehouse, "SELECT comment FROM duckdb_columns() WHERE column_name = 'tttr'")["comment"]
    assert len(comments) == 1
    assert "truck" not in comments[0].lower()
