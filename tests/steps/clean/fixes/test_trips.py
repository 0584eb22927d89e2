import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fixes import cleaned, drive
from ttp_pipeline.network.fixes import LONGEST_STEP_S
from ttp_pipeline.steps.clean.fixes import reading, trips

MOVING = list(range(0, 3000, 300))


def test_each_kind_of_fix_that_is_not_traffic_is_counted(tmp_path):
    fixes = pd.concat(
        [
            drive("repeats", MOVING).iloc[[0, 1, 1, 2]],
            drive("jumps", [0, 300, 9000, 900]),
            drive("starts wrong", [9000, 300, 600, 900]),
            drive("parks", [0, 300, *[600] * 12, 900, 1200]),
            drive("waits at a light", [0, 300, *[600] * 6, 900]),
            drive("is dense", np.arange(0, 260, 10), step_s=1),
            drive("is seen once", [0]),
            drive("goes off duty", MOVING[:6], is_in_service=[1, 1, 0, 0, 1, 1]),
            drive("drives in April", MOVING[:2], day=33),
            drive(None, [0]),
            drive("has no signal", [0]).assign(lon=0, lat=0),
        ]
    ).fillna({"is_in_service": 1})
    findings, kept = cleaned(tmp_path, fixes)

    assert +findings.outcomes == {
        "kept": 30,
        "repeat": 1,
        "jump": 2,
        "parked": 12,
        "thinned": 22,
        "lone_fix": 1,
        "out_of_service": 2,
        "other_month": 2,
        "no_vehicle": 1,
        "no_position": 1,
    }
    assert findings.outcomes.total() == len(fixes)
    assert (findings.vehicles, findings.trips, kept.trip.max()) == (7, 9, 9)
    assert kept.lon.max() < -1.45


@pytest.mark.parametrize(("stay_s", "outcome"), [(600, "at_rank"), (7200, "at_depot")])
def test_a_short_wait_is_traffic_unless_the_fleet_stood_there_on_the_training_days(tmp_path, stay_s, outcome):
    short_wait = drive("late", [0, 300, *[600] * 6, 900, 1200], day=20)
    for day, is_found in ((4, True), (21, False)):
        stays = [drive(f"cab {number}", [600, 600], day=day, step_s=stay_s) for number in range(10)]
        findings, kept = cleaned(tmp_path, pd.concat([short_wait, *stays]))
        assert (findings.outcomes[outcome], len(kept)) == ((26, 4) if is_found else (0, 10))


def test_a_trip_ends_at_a_gap_at_local_midnight_and_with_its_stated_id(tmp_path):
    fixes = pd.concat(
        [
            drive("gap", MOVING[:2]),
            drive("gap", MOVING[2:4], start_s=9 * 3600),
            drive("midnight", MOVING[:4], start_s=23 * 3600 - 45),
            drive("ids", MOVING[:4], trip_id=["a", "a", "b", "b"]),
        ]
    )
    assert cleaned(tmp_path, fixes, timezone="Europe/Paris")[1].groupby("trip").size().tolist() == [2] * 6


def test_the_size_of_the_parts_changes_nothing(tmp_path, monkeypatch):
    fixes = pd.concat([drive(f"cab {number}", MOVING, day=4 + number % 2) for number in range(6)])
    _, whole = cleaned(tmp_path, fixes)
    monkeypatch.setattr(reading, "PART_FIXES", 7)
    pd.testing.assert_frame_equal(cleaned(tmp_path, fixes)[1], whole)
    assert len(list(tmp_path.glob("out-1/fixes-*"))) == 6


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 300), st.sampled_from([0, 0, 0, trips.PARKED])), max_size=40))
def test_every_trip_has_two_fixes_of_one_log_and_no_removed_fix_or_long_gap_inside(rows):
    starts_log, steps_s, outcome = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    log, time_s = starts_log.cumsum(), steps_s.cumsum().astype(float)
    trip = trips.cut_trips(log, time_s, outcome).cumsum()
    for number in np.unique(trip[outcome == trips.KEPT]):
        own = np.flatnonzero((trip == number) & (outcome == trips.KEPT))
        assert len(own) > 1
        assert log[own[0]] == log[own[-1]]
        assert trips.PARKED not in outcome[own[0] : own[-1]]
        assert np.diff(time_s[own[0] : own[-1] + 1]).max() <= LONGEST_STEP_S
