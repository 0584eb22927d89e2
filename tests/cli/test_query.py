import csv
import io
import json

import pytest

MIXED = """SELECT 'a,"b' AS text, -1.5 AS number, NULL AS nothing, 'nan'::DOUBLE AS odd, [1, 2] AS list,
    TIMESTAMPTZ '2024-04-01 07:00:00Z' AS instant, ST_Point(1, 2) AS shape, '=1+1' AS formula, sum(2) AS total"""


def test_json_keeps_types_and_shows_instants_in_the_studys_zone(town, ttp):
    (row,) = json.loads(ttp("query", town.study.path, MIXED, "--format", "json").out)
    assert list(row.values()) == [
        'a,"b',
        -1.5,
        None,
        None,
        [1, 2],
        "2024-04-01T08:00:00+01:00",
        "POINT (1 2)",
        "=1+1",
        2,
    ]


def test_csv_is_safe_in_a_spreadsheet(town, ttp):
    (row,) = csv.DictReader(io.StringIO(ttp("query", town.study.path, MIXED, "--format", "csv").out))
    assert (row["text"], row["number"], row["formula"]) == ('a,"b', "-1.5", "'=1+1")


def test_a_table_lines_up_and_shows_control_characters(town, ttp):
    outcome = ttp(
        "query", town.study.path, "SELECT month, '[red]' || chr(27) AS text, 1/4 AS share FROM runs ORDER BY 1"
    )
    assert outcome.out.splitlines() == [
        "month    text       share",
        "-------  ---------  -----",
        "2024-03  [red]\\x1b   0.25",
        "2024-04  [red]\\x1b   0.25",
    ]


def test_a_long_table_says_what_it_left_out(town, ttp):
    assert "1,000 of 25,000 rows" in ttp("query", town.study.path, "FROM range(25000)").out.splitlines()[-1]


@pytest.mark.parametrize(("output_format", "printed"), [("json", ["[]"]), ("csv", ["k"]), ("table", ["k", "-"])])
def test_no_rows(town, ttp, output_format, printed):
    assert (
        ttp("query", town.study.path, "SELECT k FROM paths LIMIT 0", "--format", output_format).out.split() == printed
    )


@pytest.mark.parametrize(("sql", "cause"), [("SELEC 1", "syntax"), ("FROM pahts", "paths"), (" ;", "empty")])
def test_a_bad_query_is_bad_input(town, ttp, sql, cause):
    outcome = ttp("query", town.study.path, sql)
    assert outcome.status == 2
    assert cause in outcome.err


def test_an_empty_warehouse_is_named_and_not_created(town, ttp, tmp_path):
    outcome = ttp("query", town.study.path, "FROM paths", "--warehouse", tmp_path / "none")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert "none: no month is published" in outcome.err
