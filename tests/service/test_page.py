import re
import shutil
import xml.etree.ElementTree as ET
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlencode, urlsplit

import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from tests.support.awkward_town import ROAD_NAME
from tests.support.browser import plain, serious_findings, tab_to
from tests.support.service import PATIENCE_S, running
from tests.support.small_town import SmallTown
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.folder import FolderWarehouse

pytestmark = pytest.mark.browser


@contextmanager
def page_of(browser, client):
    """It fails the test if a script throws, or if anything is asked of another address."""
    faults = []
    with browser.new_context(base_url=client.url, viewport={"width": 1200, "height": 900}, locale="en-US") as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith((client.url, "data:")) or faults.append(sent.url))
        yield page
    assert faults == []


@pytest.fixture(scope="module")
def town_client(town):
    with running(town.study) as client:
        yield client


@pytest.fixture
def page(browser, town_client):
    with page_of(browser, town_client) as page:
        yield page


@pytest.fixture(scope="module")
def ends(town_client):
    pair = town_client.get("/api/pairs").json()["pairs"][0]
    return {"from": "{},{}".format(*pair["origin"]), "to": "{},{}".format(*pair["destination"]), "hour": 8}


@pytest.fixture(scope="module")
def streets(town_client):
    """Two streets whose names are each of one place."""
    names = [place["name"] for place in town_client.get("/api/places", name="street").json()]
    once = [name for name in names if len(town_client.get("/api/places", name=name).json()) == 1]
    return once[0], once[-1]


def settled(page, question=None):
    if question is not None:
        page.goto("/?" + urlencode(question, doseq=True))
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    return plain(page.locator("main").inner_text())


def asked(page):
    return parse_qs(urlsplit(page.url).query)


def of_day(rows, day_type):
    return next(row for row in rows if row["day_type"] == day_type)


def seconds_in(text, after):
    value, unit = re.search(rf"{after} ([0-9.]+) (s|min)\b", text).groups()
    return pytest.approx(float(value) * (60 if unit == "min" else 1), abs=3.01 if unit == "min" else 0.51)


def point_on_route(page, share=0.45):
    point = page.locator("path.route").last.evaluate(
        """(line, share) => DOMPoint.fromPoint(line.getPointAtLength(line.getTotalLength() * share))
            .matrixTransform(line.getScreenCTM()).toJSON()""",
        share,
    )
    return point["x"], point["y"]


def test_click_a_trip_close_a_road_and_reload(page, town_client):
    settled(page, {})
    page.locator("#map").click(position={"x": 150, "y": 250})
    page.locator("#map").click(position={"x": 620, "y": 560})
    expect(page.locator("#routes tbody tr")).to_have_count(3)
    page.locator("#hour").select_option("17")
    page.locator("#day").select_option("weekend")
    expect(page.locator("#summary")).to_contain_text("On weekends at 17:00")
    when_open = settled(page)

    page.mouse.dblclick(*point_on_route(page), delay=150)
    expect(page.locator("#cost")).to_contain_text("diverted traffic slows no other road")
    when_closed = settled(page)
    assert len(asked(page)["close_at"]) == 1
    trip = town_client.get("/api/trip", **{key: asked(page)[key] for key in ("from", "to", "hour", "close_at")}).json()
    advice = of_day(trip["advice"], "weekend")
    assert (advice["allow_s"], advice["typical_s"]) == (
        seconds_in(when_closed, "allow"),
        seconds_in(when_closed, "takes"),
    )
    assert f"go via {trip['paths'][advice['rank'] - 1]['label']} and allow" in when_closed

    page.reload()
    assert settled(page) == when_closed != when_open
    page.get_by_role("button", name="Reopen").click()
    expect(page.locator("#closures")).to_be_hidden()
    assert settled(page) == when_open


def test_a_new_month_is_named_and_an_address_can_keep_its_month(browser, town, ends, tmp_path):
    warehouse = shutil.copytree(town.warehouse, tmp_path / "copy", ignore=shutil.ignore_patterns("_*", "*2024-04"))
    study = town.study.model_copy(update={"warehouse": warehouse})
    with running(study, reload_s=0.05) as client, page_of(browser, client) as page:
        in_march = settled(page, ends | {"day": "weekend"})
        page.locator("#day").select_option("working")
        FolderWarehouse(warehouse).publish(Month(2024, 4), FolderWarehouse(town.warehouse).month_files(Month(2024, 4)))
        while client.get("/health").json()["month"] != "2024-04":
            page.wait_for_timeout(100)
        page.locator("#day").select_option("weekend")
        in_april = settled(page)
        assert "April 2024 has been published" in in_april
        assert page.inner_text("#month option:checked") == "April 2024 (latest)"
        assert of_day(client.get("/api/trip", **ends).json()["advice"], "weekend")["allow_s"] == seconds_in(
            in_april, "allow"
        )

        page.get_by_role("button", name="Back to March 2024").click()
        assert (settled(page), asked(page)["month"]) == (in_march, ["2024-03"])
        page.reload()
        assert settled(page) == in_march
        page.goto("/?" + urlencode(ends | {"month": "1999-01"}))
        expect(page.locator("#news")).to_contain_text("'1999-01' is not served here")
        assert "in April 2024" in settled(page)


def test_a_click_closes_both_carriageways(browser, tmp_path):
    town = SmallTown(tmp_path, pairs=1)
    town.set("network", 'roads = "all"')
    osm = town.inputs / "town.osm"
    # A dual carriageway that leaves the town and returns, with its two lines 30 m apart.
    nodes = [(node.get("id"), node.get("lat"), node.get("lon")) for node in ET.parse(osm).iter("node")]
    north = max(float(lat) for _, lat, _ in nodes)
    top = sorted((node for node in nodes if float(node[1]) > north - 0.001), key=lambda node: float(node[2]))
    (west, _, west_lon), (east, _, east_lon) = top[0], top[-1]
    points = ways = ""
    for first, lat, order in ((90_000, north + 0.002, 1), (90_010, north + 0.00227, -1)):
        points += (
            f'<node id="{first}" lat="{lat}" lon="{west_lon}"/><node id="{first + 1}" lat="{lat}" lon="{east_lon}"/>'
        )
        route = "".join(f'<nd ref="{node}"/>' for node in (west, first, first + 1, east)[::order])
        tags = {"highway": "primary", "oneway": "yes", "name": "Bypass", "maxspeed": "130"}
        ways += (
            f'<way id="{first}">{route}{"".join(f"<tag k={key!r} v={value!r}/>" for key, value in tags.items())}</way>'
        )
    osm.write_text(osm.read_text().replace("<way ", f"{points}<way ", 1).replace("</osm>", f"{ways}</osm>"))
    town.run()

    question = {"from": f"{west_lon},{top[0][1]}", "to": f"{east_lon},{top[-1][1]}", "hour": 8}
    with running(town.study()) as client, page_of(browser, client) as page:
        assert "Via Bypass" in settled(page, question | {"k": 8, "from": question["to"], "to": question["from"]})
        settled(page, question | {"k": 8})
        page.get_by_role("button", name="Via Bypass").first.click()
        label = page.locator("#map .via").bounding_box()
        page.mouse.click(label["x"] + label["width"] / 2, label["y"] + label["height"] / 2)
        expect(page.locator("#closed")).to_contain_text("Bypass both ways")
        assert "Via Bypass" not in settled(page)
        page.get_by_role("button", name="Swap").click()
        assert "Via Bypass" not in settled(page)
        expect(page.locator("#routes tbody tr")).not_to_have_count(0)


def test_a_closures_cost_is_that_of_the_day_type(page, town_client, ends):
    line = town_client.get("/api/trip", **ends).json()["paths"][0]["geometry"]
    middle = shapely.geometry.shape(line).interpolate(0.45, normalized=True)
    question = ends | {"close_at": f"{middle.x},{middle.y}"}
    costs = town_client.get("/api/trip", **question).json()["closure"]["by_day_type"]
    settled(page, question)
    shown = set()
    for cost in costs:
        page.locator("#day").select_option(cost["day_type"])
        assert cost["mean_lost_s"] == seconds_in(settled(page), "this adds")
        shown.add(re.search("this adds (.*) at worst", settled(page))[1])
    assert len(shown) == 3


def test_names_are_taken_when_their_box_is_left(page, streets):
    settled(page, {})
    page.locator("#from").focus()
    page.keyboard.type(streets[0])
    page.keyboard.press("Tab")
    page.keyboard.type(streets[1], delay=20)
    page.keyboard.press("Enter")
    expect(page.locator("#summary")).to_contain_text("allow")
    first = settled(page)
    assert [page.input_value(box).partition(",")[0] for box in ("#from", "#to")] == list(streets)

    page.locator("#from").fill("nowhere at all")
    page.keyboard.press("Tab")
    assert "neither LON,LAT nor the name" in settled(page)
    expect(page.locator("#answer")).to_be_hidden()
    page.go_back()
    assert settled(page) == first


def test_the_box_shows_what_a_part_of_a_name_was_taken_for(page, ends, streets):
    settled(page, ends)
    page.locator("#from").fill(part := streets[0][:-2])
    expect(page.locator("#from-matches")).to_be_visible()
    other_box = page.locator("#to").bounding_box()
    assert page.locator("#from-matches").bounding_box()["y"] >= other_box["y"] + other_box["height"]
    page.keyboard.press("Enter")
    assert f"“{part}” was taken to mean {streets[0]}." in settled(page)
    assert page.input_value("#from").startswith(streets[0])


def test_when_to_leave_is_the_services_answer(page, town_client, ends):
    def leave_at(arrive_by, day_type):
        trip = town_client.get("/api/trip", **ends, arrive_by=arrive_by, day_type=day_type).json()
        return trip["leave"]["leave_at"][:5]

    text = settled(page, ends | {"arrive": "09:00", "day": "holiday"})
    assert re.search(rf"leave by {leave_at('09:00', 'holiday')}\. This rests on only [12] days?", text)
    assert "to be on time 19 times in 20" not in text
    text = settled(page, ends | {"arrive": "00:01"})
    assert "23:30" < leave_at("00:01", "working") < "23:59"
    assert f"leave by {leave_at('00:01', 'working')} the day before." in text


def test_retyping_the_time_keeps_its_half_of_the_day_and_takes_one_step_back(page, ends):
    settled(page, ends | {"arrive": "17:30"})
    steps = page.evaluate("history.length")
    page.locator("#arrive").click(position={"x": 16, "y": 12})
    page.keyboard.type("0615", delay=150)
    settled(page)
    assert (page.input_value("#arrive"), asked(page)["arrive"]) == ("18:15", ["18:15"])
    assert page.evaluate("history.length") == steps + 1
    page.go_back()
    expect(page.locator("#arrive")).to_have_value("17:30")


def test_a_lost_or_hanging_request_is_shown_and_can_be_tried_again(page, ends):
    page.clock.install()
    page.route("**/api/**", lambda route: route.abort())
    assert "The service does not answer." in settled(page, ends)
    page.unroute("**/api/**")
    page.get_by_role("button", name="Try again").click()
    at_eight = settled(page)
    assert "On working days at 08:00" in at_eight

    page.context.set_offline(True)
    page.locator("#hour").select_option("17")
    assert "The service does not answer." in settled(page)
    expect(page.locator("#answer")).to_be_hidden()
    page.context.set_offline(False)
    expect(page.locator("#summary")).to_contain_text("at 17:00")

    hanging = []
    page.route("**/api/trip?*", lambda route: hanging.append(route))
    with page.expect_request("**/api/trip?*"):
        page.locator("#hour").select_option("8")
    expect(page.locator("#waiting")).to_have_text("Waiting for the service…")
    page.clock.fast_forward(31_000)
    assert "did not answer within 30 seconds" in settled(page)
    hanging[0].abort()
    page.unroute("**/api/trip?*")
    page.clock.fast_forward(21_000)
    expect(page.locator("#trouble")).to_be_hidden()
    assert settled(page) == at_eight


def test_an_unsolved_hour_and_too_many_routes_are_explained(page, ends):
    settled(page, ends)
    box = page.locator("#by-time .nsewdrag").bounding_box()
    spot = box["x"] + box["width"] * 14.5 / 24, box["y"] + box["height"] / 2
    page.mouse.move(*spot)
    expect(page.locator("#by-time .hoverlayer")).to_contain_text("at 14:")
    page.mouse.click(*spot)
    expect(page.locator("#hour-note")).to_have_text(
        "The study did not solve 14:00. The nearest hour that it did is 17:00."
    )
    expect(page.locator("#summary")).to_contain_text("at 17:00")
    assert "k can be at most 10." in settled(page, ends | {"k": 11})


def test_posted_times_reach_the_live_view_at_any_hour(browser, town, ends):
    with running(town.study) as client, page_of(browser, client) as page:
        page.clock.install()
        assert "given no live link times" in settled(page, ends | {"view": "now"})
        usual = client.get("/api/live/trip", **{key: ends[key] for key in ("from", "to")}).json()["paths"][0]
        link_edges = FolderWarehouse(town.warehouse).month_files(Month(2024, 4))["link_edges"]
        links = pd.read_parquet(link_edges).query("edge_id in @usual['edge_ids']")["link_id"].unique()
        measured = (datetime.now(UTC) - timedelta(minutes=7)).isoformat()
        assert client.upload([{"link_id": link, "speed_kph": 4, "time": measured} for link in links[1:-1]]).ok
        page.clock.fast_forward(21_000)
        expect(page.locator("#freshness")).to_contain_text(re.compile("the newest is [78] minutes old"))
        best = client.get("/api/live/trip", **{key: ends[key] for key in ("from", "to")}).json()["paths"][0]
        assert best["edge_ids"] != usual["edge_ids"]
        assert f"go via {best['label']} and expect" in settled(page)
        assert page.locator("path.directed").count() == client.get("/api/live/jams").json()["count"] > 0
        assert serious_findings(page) == []


def test_reach_is_drawn_from_the_first_point(page, town_client, ends):
    settled(page, ends)
    page.get_by_label("Reach").check()
    page.locator("#minutes").fill("3")
    page.keyboard.press("Enter")
    expect(page.locator("#summary")).to_contain_text("Within 3 minutes")
    reach = town_client.get("/api/reach", **{"from": ends["from"], "hour": 8, "minutes": 3}).json()
    shown_km = [float(km) for km in re.findall(r"([0-9.]+) km", settled(page))]
    assert shown_km == pytest.approx([reach[kind]["road_km"] for kind in ("reliable", "usual")], abs=0.051)
    expect(page.locator("path.reach-reliable, path.reach-usual")).to_have_count(2)
    assert serious_findings(page) == []


def test_routes_and_closures_work_by_keyboard_and_the_page_is_accessible(page, ends):
    settled(page, ends)
    road = page.locator("#routes button").first.inner_text().removeprefix("Via ")
    tab_to(page, "#routes tr:nth-child(2) button")
    page.keyboard.press("Enter")
    expect(page.locator("path.route[stroke-opacity='1']")).to_have_count(1)
    tab_to(page, "#close")
    page.keyboard.type(road)
    expect(page.locator("#close-matches")).to_be_visible()
    assert serious_findings(page) == []
    page.keyboard.press("Enter")
    expect(page.locator("#closed")).to_contain_text(f"Closed: {road} both ways")
    assert float(re.search(r"this adds ([0-9.]+)", settled(page))[1]) > 0
    assert serious_findings(page) == []
    tab_to(page, "#closed button")
    page.keyboard.press("Enter")
    expect(page.locator("#closures")).to_be_hidden()


def test_names_stay_text_and_fit_a_phone(browser, client, trip):
    with page_of(browser, client) as page:
        page.set_viewport_size({"width": 320, "height": 740})
        hostile = '"><img src=x onerror="window.hacked=1">'
        assert hostile in settled(page, trip | {"to_name": hostile, "close": hostile})
        expect(page.locator("#to")).to_have_value(hostile)
        page.get_by_role("button", name="Reopen").click()

        expect(page.locator("#answer")).to_be_visible()
        page.locator("#from").fill("bold")
        page.get_by_role("option", name=ROAD_NAME).first.click()
        assert asked(page)["from_name"][0].startswith(ROAD_NAME)
        assert f"Closed: {ROAD_NAME}" in settled(page, trip | {"close": "L001"})
        assert page.locator("main b, ul b, .map b, img").count() == 0
        assert page.evaluate("[window.hacked, document.documentElement.scrollWidth]") == [None, 320]
