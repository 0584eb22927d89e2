import random

import pytest

from ttp_pipeline.months import Month
from ttp_pipeline.sources.roads.access import Passage, node_access
from ttp_pipeline.sources.roads.conditions import Conditions, Holds, metres_or_tonnes


@pytest.mark.parametrize(
    ("holds", "spellings"),
    [
        (Holds.NEVER, ["2016 Mar 01-2016 Sep 30", "2016-03-01 - 2016-09-30", "2016 March 1 - 2016 June 3", "May-Oct"]),
        (Holds.NEVER, ["2021 Jan 01-2021 Jan 31", "2021 Mar 01+", "01 Mar 2016-30 Sep 2016", "2016 Mar-2017 Sep"]),
        (Holds.NEVER, ["weight>7.5", "(Mo-Fr AND height > 12'6\")", "occupants>1", "hazmat:water", "hgv, bus"]),
        (Holds.SOMETIMES, ["2021 Feb 28-2021 Sep 30", "2020 Nov 01-Mar 01", "Nov-Apr", "2020+", "Feb PH", "snow"]),
        (Holds.SOMETIMES, ["Mo-Fr 07:00-09:00", "1900-2000", "weight>1.5", "destination", "weight<3.5 and Su", "?"]),
        (Holds.ALWAYS, ["weight<3.5", "length <= 12 m AND width < 2.5", "24/7"]),
    ],
)
def test_conditions_in_february_2021(holds, spellings):
    assert [text for text in spellings if Conditions(Month(2021, 2)).holds(text) != holds] == []


def test_the_last_clause_that_holds_decides():
    tags = {
        "access": "no",
        "access:conditional": "private @ Su; yes @ (weight<3.5); destination @ (Sa; Mo 08:00-09:00)",
    }
    assert Conditions().values(tags, ["motorcar", "access"]) == ["destination", "yes"]


@pytest.mark.parametrize(
    ("amount", "spellings"),
    [
        (1.9812, ["6'6\"", "6' 6''", "6'6", "6 ft 6 in", "6.5 ft", "198.12 cm", "1,9812m"]),
        (2.7216, ["3 st", "6000 lbs", "6,000 lbs", "2721.6 kg"]),
        (None, ["default", "none", "below_default", "", "0", "2 furlongs", "-1"]),
    ],
)
def test_sizes(amount, spellings):
    assert [metres_or_tonnes(text) for text in spellings] == [amount and pytest.approx(amount)] * len(spellings)


@pytest.mark.parametrize(
    ("access", "spellings"),
    [
        (Passage.CLOSED, ["barrier=gate;bollard", "barrier=height_restrictor maxheight=1.5", "motor_vehicle=no"]),
        (Passage.RESTRICTED, ["barrier=gate opening_hours=06:00-18:00", "barrier=new_kind", "access=destination"]),
        (Passage.OPEN, ["barrier=gate;cattle_grid", "barrier=half railway=level_crossing", "maxheight=4.4"]),
        (Passage.OPEN, ["highway=crossing access=no", "barrier=kerb kerb=raised highway=crossing", "barrier=Gate"]),
    ],
)
def test_nodes(access, spellings):
    for text in spellings:
        assert node_access(dict(tag.split("=") for tag in text.split()), Conditions()) == access, text


def test_no_jumble_of_dates_and_hours_is_an_error():
    spelled = "2021 2016 9999 Feb Mar 00 01 31 99 - + , ; : ( ) / [ ] Mo Su PH week easter sunset 24:00 2021-02-31"
    words = spelled.split()
    generator, conditions = random.Random(1), Conditions(Month(2021, 2))
    jumbles = (
        generator.choice(["", " "]).join(generator.choices(words, k=generator.randint(1, 5))) for _ in range(5_000)
    )
    assert {conditions.holds(text) for text in jumbles} == {Holds.NEVER, Holds.SOMETIMES}
