from datetime import UTC, date, datetime, time

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from tests.support.corridor_town import FORMULA_NAME, MARCH_SPAN, corridor_town
from tests.support.warehouses import query
from ttp_pipeline.analysis.export import xlsx_file
from ttp_pipeline.analysis.export.xlsx_file import Sheet, write_xlsx


@given(
    st.lists(st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]), min_size=1), min_size=1, max_size=5)
)
@example(["=1+1", "{=A1}", "+1", "@a", "007", "http://a.example", "<r>a</r>", "_x0041_", " padded ", "TRUE", "#N/A"])
def test_text_stays_text(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.xlsx"
    write_xlsx({"texts": Sheet(pa.table({"=name": texts}))}, path, {})
    assert CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python() == [[text] for text in ["=name", *texts]]
    assert {cell.data_type for (cell,) in openpyxl.load_workbook(path)["texts"].iter_rows()} == {"s"}


def test_values_keep_their_kinds(tmp_path):
    rows = {
        "instant": pa.array([datetime(2024, 3, 31, 7, tzinfo=UTC)], pa.timestamp("us", "Europe/London")),
        "date": [date(2024, 3, 31)],
        "leave_at": [time(8, 15)],
        "mean_s": [1 / 3],
        "missing_s": [float("nan")],
        "is_thin": [False],
        "node": [2**60 + 1],
        "edge_ids": [[1, 2]],
    }
    write_xlsx({"rows": Sheet(pa.table(rows))}, tmp_path / "a.xlsx", {})
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    expected = [
        datetime(2024, 3, 31, 8),
        datetime(2024, 3, 31),
        time(8, 15),
        1 / 3,
        None,
        False,
        str(2**60 + 1),
        "[1,2]",
    ]
    assert [cell.value for cell in workbook["rows"][2]] == expected
    assert ("rows", "mean_s", "seconds", None) in workbook["about"].values


@pytest.mark.slow
def test_a_table_goes_to_a_sheet_unless_it_is_too_long(ttp, tmp_path_factory, tmp_path, monkeypatch):
    town, out = corridor_town(tmp_path_factory), tmp_path / "times.xlsx"
    asked = ("export", town.study_file, "corridor_times", "--pair", "cedar-east", "--day-type", "weekend", "--out", out)
    assert ttp(*asked).status == 0
    stored = query(town.warehouse, "FROM corridor_times WHERE corridor_id = 'cedar-east' AND day_type = 'weekend'")
    read = pd.read_excel(out, engine="openpyxl")
    assert read["driven_s"].tolist() == pytest.approx(stored["driven_s"].tolist(), rel=1e-15)
    assert read["instant"].tolist() == stored["instant"].dt.tz_convert("Europe/London").dt.tz_localize(None).tolist()
    whole = out.read_bytes()
    monkeypatch.setattr(xlsx_file, "MOST_ROWS", 10)
    outcome = ttp(*asked)
    assert (outcome.status, "more rows than" in outcome.err, out.read_bytes()) == (2, True, whole)


@pytest.mark.slow
def test_the_workbook_holds_the_views_own_values(ttp, tmp_path_factory, tmp_path):
    town = corridor_town(tmp_path_factory)
    outcome = ttp("export", town.study_file, "workbook", "--out", tmp_path / "month.xlsx")
    assert outcome.status == 0, outcome.err
    sheets = pd.read_excel(tmp_path / "month.xlsx", None, engine="openpyxl")
    assert {"journeys", "routes", "bottlenecks", "links", "corridors", "quality", "about"} <= sheets.keys()
    journey = ["pair_id", "hour", "day_type"]
    for name, source, key in (
        ("journey_reliability", "journey_reliability", journey),
        ("advice", "advice('2024-03')", journey),
        ("delay_cost", f"delay_cost({MARCH_SPAN})", ["pair_id", "day_type"]),
        ("worst_days", f"(SELECT * EXCLUDE (links) FROM worst_days({MARCH_SPAN}))", ["date"]),
    ):
        view = query(town.warehouse, f"FROM {source}").sort_values(key, ignore_index=True)
        read = sheets[name].sort_values(key, ignore_index=True)[view.columns]
        filled = view.columns[view.notna().all()]
        pd.testing.assert_frame_equal(read[filled], view[filled], check_dtype=False, rtol=1e-12)
    assert FORMULA_NAME in sheets["corridors"]["name"].tolist()
    about = sheets["about"].set_index(["sheet", "item"]).sort_index().loc["journey_reliability", "p50_s"]
    assert (about["unit"], "median" in about["meaning"]) == ("seconds", True)
    assert sheets["about"]["meaning"].str.contains("synthetic").any()
    assert sheets["about"][sheets["about"]["meaning"].isna()].empty
