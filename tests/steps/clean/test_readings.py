"""Values, ids, repeats and the cache."""

import gzip
import io
import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

from tests.support.feed_files import LINKS, clean, links_named, readings, source, write_study
from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.steps.clean import clean_links, clean_readings, hours, needs_matched_lengths
from ttp_pipeline.storage.files import FeedFiles

AT = "2024-03-04 08:00"


def busy_month(seed, minutes=5):
    """Mornings of a few days, with gaps."""
    generator = random.Random(seed)
    return [
        (link_id, datetime(2024, 3, day, 7) + timedelta(minutes=minute), round(generator.uniform(40, 400), 3))
        for link_id in "ab"
        for day in (2, 4, 5, 15, 16, 18)
        for minute in range(0, 180, minutes)
        if generator.random() < 0.7
    ]


def test_times_are_those_of_a_plain_pandas_mean(tmp_path):
    rows = pd.DataFrame(busy_month(1), columns=["link_id", "time", "travel_time_s"])
    expected = rows.groupby(["link_id", rows.time.dt.floor("15min").dt.tz_localize("UTC")]).travel_time_s.mean()
    times = clean(tmp_path, rows).times
    assert times[times.is_observed].set_index(["link_id", "instant"]).travel_time_s.to_dict() == pytest.approx(
        expected.to_dict()
    )
    assert len(times) == len(expected)


def as_workbook(table):
    table.to_excel(stream := io.BytesIO(), startrow=2, engine="openpyxl")
    return stream.getvalue()


def as_continental_export(table):
    text = table.rename(columns=str.upper).to_csv(sep=";", decimal=",", date_format="%d/%m/%Y %H:%M")
    return gzip.compress(f"Måling\r\n\r\n{text}".encode("utf-16"))


@pytest.mark.parametrize("spell", [as_workbook, as_continental_export, pd.DataFrame.copy])
def test_links_and_readings_in_another_spelling_give_the_same_bits(tmp_path, spell):
    rows = pd.DataFrame(busy_month(6, minutes=15), columns=["link_id", "time", "travel_time_s"])
    respelled = clean(tmp_path, spell(rows), links=spell(pd.read_csv(io.StringIO(LINKS))))
    plain = clean(tmp_path, rows.to_csv(index=False))
    pd.testing.assert_frame_equal(respelled.times, plain.times, check_exact=True)
    assert respelled.quality == plain.quality


def test_order_repeats_threads_and_passes_change_no_bit(tmp_path, monkeypatch):
    rows = busy_month(2, minutes=10)
    plain = clean(tmp_path, readings(*rows))
    messy = rows + rows[::3]
    random.Random(0).shuffle(messy)
    monkeypatch.setattr(hours, "BATCH_ROWS", 150)
    again = clean(tmp_path, [readings(*messy[:100]), readings(*messy[100:])], workers=2)
    pd.testing.assert_frame_equal(again.times, plain.times, check_exact=True)
    assert again.quality["clean"] == {"kept": len(rows), "repeated": len(rows[::3])}


def test_nothing_on_test_days_reaches_a_training_value(tmp_path):
    training = [row for row in busy_month(3, minutes=60) if row[1].day <= 15]
    one = clean(tmp_path, readings(*training, *(row for row in busy_month(4, 60) if row[1].day > 15)))
    wild = [(link_id, at, time_s * 8) for link_id, at, time_s in busy_month(5, 1) if at.day > 15]
    other = clean(tmp_path, readings(*training, *wild))

    def trained(cleaned):
        return cleaned.times[cleaned.times.instant.dt.day <= 15].reset_index(drop=True)

    pd.testing.assert_frame_equal(trained(one), trained(other), check_exact=True)


def test_each_bad_value_is_counted_and_a_jam_is_kept(tmp_path):
    outcomes = {
        "kept": [60, 15, 3000, 3599],
        "missing_value": [-1, 0, "", "NULL", 777],
        "unreadable_value": ["6O"],
        "impossibly_fast": [2],
        "impossibly_slow": [9999, 1e300],
    }
    values = [value for listed in outcomes.values() for value in listed]
    rows = [("a", f"2024-03-04 {hour}:00", value, 1) for hour, value in enumerate(values)]
    rows += [
        ("a", "2024-03-05 08:00", 60, 0),
        ("", AT, 60, 1),
        ("z", AT, 60, 1),
        ("a", "2024-04-01 00:00", 60, 1),
        ("a", AT),
    ]
    content = readings(*rows, header="link_id,time,travel_time_s,samples")
    cleaned = clean(tmp_path, content, interval_minutes=15, missing_values=[777])
    others = dict.fromkeys(["no_vehicles", "missing_link_id", "unknown_link", "other_month", "malformed_row"], 1)
    assert cleaned.quality["clean"] == {outcome: len(listed) for outcome, listed in outcomes.items()} | others
    assert list(cleaned.unfilled("a").values()) == outcomes["kept"]


def test_conflicting_repeats_average_their_distinct_times(tmp_path):
    rows = [
        ("a", AT, 60),
        ("a", AT, 60),
        ("a", AT, 70),
        ("a", f"{AT}:00Z", 110),
        ("a", AT, -1),
        ("a", "2024-03-04 08:05", 100),
    ]
    cleaned = clean(tmp_path, readings(*rows))
    assert cleaned.unfilled("a") == {"04 08:00": 90}
    assert cleaned.quality["clean"] == {"kept": 2, "repeated": 1, "conflicting_repeat": 2, "missing_value": 1}


def test_speeds_become_times_before_they_are_averaged(tmp_path):
    rows = [(link_id, f"2024-03-04 08:0{minute}", kph) for link_id in "abc" for minute, kph in ((0, 20), (5, 60))]
    cleaned = clean(
        tmp_path,
        readings(*rows, header="link_id,time,speed_kph"),
        links=LINKS.removesuffix("1000\n") + "\nc,10,56,10,56.009,\n",
        matches=pd.DataFrame({"link_id": ["a", "b", "c"], "matched_length_m": [5000, 2000, None]}),
    )
    assert [cleaned.unfilled(link_id) for link_id in "abc"] == [{"04 08:00": 120}, {"04 08:00": 240}, {}]
    assert cleaned.quality["clean"] == {"kept": 4, "speed_without_length": 2}


@pytest.mark.parametrize(
    ("links", "value", "is_needed"),
    [(LINKS, "speed_kph", False), (links_named("a"), "travel_time_s", False), (links_named("a"), "speed_kph", True)],
    ids=["lengths", "times", "neither"],
)
def test_matched_lengths_are_needed_only_for_speeds_without_lengths(tmp_path, links, value, is_needed):
    study = write_study(tmp_path)
    clean_links(study, [source(tmp_path, links)], tmp_path)
    feed = FeedFiles([], [source(tmp_path, readings(("a", AT, 60), header=f"link_id,time,{value}"))], [])
    assert needs_matched_lengths(study, feed, tmp_path / "links.parquet") == is_needed


def test_ids_match_across_types_and_keep_their_spelling(tmp_path):
    listed = ["007", "7", "0042", "1E5", "100000", "110+04512", "12", "9007199254740993", "05"]
    spelled = {"007": 61, "7": 62, "1E5": 63, "110+04512": 64, "12.0": 65, "05": 66, "5": 67, "1e5": 68}
    numbers = pd.DataFrame({"link_id": [42, 100000, 9007199254740993], "time": AT, "travel_time_s": [71, 72, 73]})
    text = readings(*((link_id, AT, time_s) for link_id, time_s in spelled.items()))
    cleaned = clean(tmp_path, [text, numbers], links=links_named(*listed))
    assert [cleaned.at(link_id, AT).travel_time_s for link_id in listed] == [61, 62, 71, 63, 72, 64, 65, 73, 66]
    assert cleaned.quality["clean"]["unknown_link"] == 2


def test_a_month_that_lost_its_leading_zeros_matches_beside_one_that_did_not(tmp_path):
    before = readings(("007", "2024-02-29 08:00", 50))
    cleaned = clean(tmp_path, readings((7, AT, 60)), links=links_named("007"), neighbours=[before])
    assert cleaned.unfilled("007") == {"04 08:00": 60}


def test_the_study_settles_names_marks_and_order(tmp_path):
    content = "Section;When;Seconds;travel_time_s\na;03/04/2024 08:00;1.234;5\nb;03/04/2024 08:00;987;5\n"
    columns = '[traffic.columns]\nlink_id = "section"\ntime = "When"\ntravel_time_s = "Seconds"\n'
    cleaned = clean(tmp_path, content, tables=columns, decimal_mark=",", date_order="month_first")
    assert [cleaned.unfilled(link_id) for link_id in "ab"] == [{"04 08:00": 1234}, {"04 08:00": 987}]


@pytest.mark.parametrize(
    ("content", "keys", "kind", "cause"),
    [
        (readings(), {}, NotPublishedError, "no readings in 2024-03"),
        (readings(("a", "2023-01-05 08:00", 60)), {}, NotPublishedError, "run from 2023-01-05"),
        (readings(("x", AT, 60)), {}, InputError, r"\['x'\].*\['a', 'b'\]"),
        (readings(("a", "week 10", 60)), {}, InputError, "'week 10'"),
        (readings(("a", AT, 1.5)), {}, InputError, "units"),
        (readings(("a", AT, -1)), {}, InputError, "1 missing_value"),
        (readings(("a", AT, 60, 5)), {}, InputError, "number of cells"),
        (readings(("a", "04/03/2024 08:00", 60)), {}, InputError, "traffic.date_order"),
        (readings(("a", AT, '"1,234"')), {}, InputError, "traffic.decimal_mark"),
        (readings(header="link_id,time"), {}, InputError, "`travel_time_s` or `speed_kph`.*traffic.columns"),
        (readings(), {"tables": 'columns = {travel_time_s = "tt"}'}, InputError, "no column `tt`"),
        (readings(), {"tables": 'columns = {section = "link_id"}'}, InputError, 'link_id = "section"'),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_unusable_month_is_refused_with_its_cause(tmp_path, content, keys, kind, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        clean(tmp_path, content, **keys)
    assert isinstance(refusal.value, NotPublishedError) == (kind is NotPublishedError)
    assert not list(tmp_path.glob("*/warehouse/_cache/clean/*/"))


def test_the_cache_follows_the_readings_and_training_days_but_not_the_solves(tmp_path):
    clean_links(write_study(tmp_path), [source(tmp_path, LINKS)], tmp_path)

    def folder(solve="", time_s=60):
        feed = FeedFiles([], [source(tmp_path, readings(("a", AT, time_s)))], [])
        study = write_study(tmp_path, tables=f"[solve]\n{solve}")
        return clean_readings(study, Month(2024, 3), feed, tmp_path / "links.parquet").folder

    first = folder()
    assert folder('k = 2\nhours = [8]\nmethods = "exact"\n[pairs]\nrandom = 3') == first
    assert len({first, folder("train_days = [1, 10]"), folder(time_s=61)}) == 3


def test_lanes_weigh_by_their_vehicles_if_each_gives_them(tmp_path):
    rows = [("a", AT, 60, 200), ("a", AT, 60, 99), ("a", AT, 960, 1), ("b", AT, 60, 200), ("b", AT, 100, "")]
    cleaned = clean(tmp_path, readings(*rows, header="link_id,time,travel_time_s,samples"))
    assert cleaned.times.travel_time_s.tolist() == [63, 80]


def test_metres_a_second_and_the_highest_speed_believed(tmp_path):
    rows = readings(("a", AT, 20), ("b", AT, 40), header="link_id,time,speed_mps")
    assert clean(tmp_path, rows).times.travel_time_s.tolist() == pytest.approx([50, 25])
    assert clean(tmp_path, rows, max_speed_kph=143).quality["clean"] == {"kept": 1, "impossibly_fast": 1}


def test_a_confidence_under_the_threshold_counts_as_imputed(tmp_path):
    def observed(low, high, **keys):
        rows = readings(("a", AT, 60, low), ("b", AT, 60, high), header="link_id,time,travel_time_s,confidence")
        return clean(tmp_path, rows, **keys).times.is_observed.tolist()

    named = "[traffic.columns]\nis_observed = 'confidence'"
    assert observed(0.5, 0.7, tables=named) == observed(20, 30, min_confidence=30) == [False, True]
    assert observed(0.5, 0.7) == [True, True]
    with pytest.raises(InputError, match="min_confidence"):
        observed(20, 30, tables=named)
