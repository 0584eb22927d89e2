import html
import re

import pytest

from tests.support.corridor_town import FORMULA_NAME, corridor_town
from tests.support.warehouses import query

pytestmark = pytest.mark.slow

SPANS = ("--before", "2024-03-01..2024-03-17", "--after", "2024-03-18..2024-03-31")


@pytest.fixture
def compare(ttp, tmp_path_factory, tmp_path):
    def run(*options):
        outcome = ttp("report", corridor_town(tmp_path_factory).study_file, "--out", tmp_path / "page.html", *options)
        return outcome, outcome.status == 0 and (tmp_path / "page.html").read_text()

    return run


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", page)).split())


def test_the_page_gives_the_querys_answer(compare, tmp_path_factory):
    _, page = compare(
        "--compare", "cedar-east", *SPANS, "--control", "ring-north", "--hour", 23, "--except", "2024-03-04..2024-03-05"
    )
    (row,) = query(
        corridor_town(tmp_path_factory).warehouse,
        """FROM before_after('cedar-east', '2024-03-01', '2024-03-17', '2024-03-18', '2024-03-31',
        control := 'ring-north', hours := [23], except_dates := ['2024-03-04', '2024-03-05'])""",
    ).itertuples()
    minutes, seconds = re.search(
        r"became (?:(\d+) min ?)?(?:(\d+) s )?slower, beyond the change on Ring Road", words(page)
    ).groups(0)
    assert 60 * int(minutes) + int(seconds) == round(row.change_s)
    assert page.count("</title></circle>") == row.before_days + row.after_days == 18
    assert "23:00 to 24:00 on working days" in words(page)
    assert "Left out: 4 March 2024 and 5 March 2024." in words(page)
    assert "synthetic" in page


def test_doubts_are_stated_and_names_stay_text(compare):
    _, page = compare("--compare", "cedar-west", *SPANS, "--control", "there-and-back", "--day-type", "weekend")
    assert "<b>" not in page
    assert f"The control {FORMULA_NAME} shares road with this journey" in words(page)
    assert "The evidence is thin: 6 observed days before and 4 after" in words(page)
    _, page = compare("--compare", "ring-north", *SPANS)
    assert "The figures show no clear change." in words(page)
    assert "There is no control" in words(page)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--compare", "cedar-east"), "needs all of --compare, --before and --after"),
        (("--compare", "cedar", *SPANS), "Unknown pair or corridor 'cedar'"),
        (("--compare", "cedar-east", *SPANS, "--except", "March"), "is not a span of dates"),
        (("--compare", "cedar-east", *SPANS, "--except", "2024-03"), "nothing to compare"),
    ],
)
def test_a_bad_question_is_explained(compare, tmp_path, options, message):
    outcome, _ = compare(*options)
    assert (outcome.status, message in outcome.err, list(tmp_path.iterdir())) == (2, True, []), outcome.err
