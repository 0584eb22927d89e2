import pytest

from ttp_pipeline.sources.roads.conditions import Conditions
from ttp_pipeline.sources.roads.speeds import parse_maxspeed
from ttp_pipeline.sources.roads.tags import interpret
from ttp_pipeline.study.network import PUBLIC_ROADS

MPH = 1.609344


def use(text):
    tags = {"highway": "primary"} | dict(tag.split("=", 1) for tag in text.split())
    return interpret(tags, PUBLIC_ROADS, Conditions())


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ((True, True), ["", "oneway=no", "oneway=alternating", "highway=motorway oneway=no", "oneway:bicycle=yes"]),
        ((True, True), ["access=destination", "access=no motor_vehicle=yes", "vehicle=no motorcar=designated"]),
        ((True, True), ["oneway=yes oneway:motor_vehicle=no", "motor_vehicle=agricultural;destination", "hgv=no"]),
        ((True, False), ["oneway=yes", "oneway=true", "oneway=1", "oneway=Yes", "motor_vehicle:backward=no"]),
        ((True, False), ["highway=motorway", "highway=motorway_link", "junction=roundabout", "junction=circular"]),
        ((False, True), ["oneway=-1", "oneway=reverse", "highway=motorway oneway=-1", "vehicle:forward=no"]),
    ],
)
def test_directions(expected, spellings):
    for text in spellings:
        assert tuple(direction is not None for direction in use(text)) == expected, text


@pytest.mark.parametrize(
    ("reason", "spellings"),
    [
        ("other_highway_class", [f"highway={name}" for name in ("footway", "service", "construction", "busway")]),
        ("closed_to_cars", ["access=private", "access=no bus=yes", "motor_vehicle=no", "access=yes motorcar=no"]),
        ("closed_to_cars", ["vehicle=agricultural;forestry", "oneway=yes motorcar:forward=no"]),
        ("closed_to_cars", ["hov=designated", "hov:lanes=designated|designated", "access=no hov=yes"]),
        ("closed_to_cars", ["smoothness=impassable", "impassable=yes", "status=impassable", "access=share_taxi"]),
        ("closed_to_cars", ["maxwidth=1.4", "maxwidth:physical=4'6\"", "maxheight=150cm", "maxweight=800kg"]),
        ("closed_to_cars", ["access:lanes=no|psv", "access=no access:conditional=yes@delivery", "access=bus,taxi"]),
        ("closed_to_cars", ["access:conditional=no@(weight<3.5)", "access=no access:conditional=yes@(occupants>=2)"]),
        ("area", ["area=yes"]),
    ],
)
def test_ways_left_out(reason, spellings):
    assert [use(text) for text in spellings] == [reason] * len(spellings)


@pytest.mark.parametrize(
    ("kph", "spellings"),
    [
        (50, ["50", " 50 ", "50 km/h", "50kph", "50 kmh", "50.0", "50;70", "70; 50", "70|50|", "70,50", "DE:urban"]),
        (30 * MPH, ["30 mph", "30mph", "30 MPH", "40;30 mph", "30 mph;60", "GB:nsl_restricted", "GB:zone30"]),
        (60 * MPH, ["GB:nsl_single", "UK:nsl_single"]),
        (70 * MPH, ["GB:nsl_dual", "GB:motorway"]),
        (30, ["DE:zone30", "DE:zone:30", "DE:30", "signals;30"]),
        (80, ["DK:rural"]),
        (130, ["none", "DE:motorway"]),
        (7, ["walk"]),
        (7.5, ["7,5", "7.5"]),
        (18.52, ["10 knots"]),
    ],
)
def test_maxspeed(kph, spellings):
    assert [parse_maxspeed(text) for text in spellings] == pytest.approx([kph] * len(spellings))


@pytest.mark.parametrize("text", ["", "signals", "variable", "0", "-1", "999", "nan", "inf", "1e2", "fast", "²"])
def test_a_maxspeed_that_states_no_limit_leaves_the_speed_of_the_class(text):
    assert use(f"maxspeed={text}").forward.speed_kph == use("").forward.speed_kph == 60


def test_each_direction_has_its_own_limit():
    assert [tags.speed_kph for tags in use("maxspeed=70 maxspeed:backward=40")] == [70, 40]
    assert use("maxspeed:type=GB:nsl_dual").forward.speed_kph == pytest.approx(70 * MPH)


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ((True, True), ["access=destination", "motor_vehicle=agricultural;destination", "oneway=reversible"]),
        ((True, True), ["motor_vehicle:conditional=no@(07:00-10:00)", "access=no access:conditional=yes@(Sa;Su)"]),
        ((True, True), ["oneway=yes oneway:conditional=-1@(16:00-19:00)", "hov:conditional=designated@(Mo-Fr)"]),
        ((True, True), ["maxwidth=6'0\"", "maxheight=1,9", "maxweight=1.5", "width=1.5", "construction=yes"]),
        ((True, True), ["maxweight=0.5 maxweight:conditional=none@destination", "smoothness=very_horrible"]),
        ((False, False), ["maxwidth=6'6\"", "maxheight=default", "maxheight=2", "maxweight=7.5", "maxheight=0"]),
        ((False, False), ["maxweight:hgv=0.5", "maxweight=0.5 maxweight:motorcar=none", "construction=minor"]),
        ((False, False), ["vehicle:conditional=destination@(occupancy>16)", "access:conditional=no@hazmat"]),
        ((False, False), ["access=no access:conditional=yes@(weight<3.5)", "access:lanes=no|", "access:lanes=no|yes"]),
        ((False, True), ["oneway:conditional=yes@(Mo-Fr)", "vehicle:backward:conditional=destination@Su"]),
        ((False, False), ["access:conditional=no@(weight>7.5)", "hgv:conditional=no@Su", "hov:lanes=designated|"]),
        ((False, False), ["motorcar=yes access:conditional=no@Su", "access=destination motor_vehicle=yes", "hov=lane"]),
    ],
)
def test_roads_for_local_traffic_or_some_hours_are_restricted(expected, spellings):
    for text in spellings:
        assert tuple(direction.is_restricted for direction in use(text)) == expected, text


@pytest.mark.parametrize(
    ("highway", "limit", "kph"),
    [("living_street", "none", 10), ("residential", "130", 30), ("motorway", "5", 110), ("trunk_link", "none", 130)],
)
def test_a_limit_that_is_impossible_for_the_class_is_not_believed(highway, limit, kph):
    assert use(f"highway={highway} maxspeed={limit}").forward.speed_kph == kph
