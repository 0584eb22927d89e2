import re
import unicodedata
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.support.awkward_town import PAIR_NAMES, ROAD_NAME, awkward_town
from tests.support.browser import plain, serious_findings, tab_to
from tests.support.eventful_town import APRIL, DOUBTFUL_CONFIDENCE, MARCH, OUTAGE_DAY, WORST_DAY, eventful_town
from tests.support.small_town import SmallTown
from tests.support.warehouses import query
from ttp_pipeline.analysis.report import write_report
from ttp_pipeline.analysis.report.wording import duration, percent, signed_duration

pytestmark = pytest.mark.browser

SPANS = "'2024-03-01', '2024-03-31', '2024-04-01', '2024-04-30'"


@contextmanager
def opened(browser, report, width=1280, address="", **options):
    """The page, offline. It must ask for nothing but its folder's pages, log no error or warning, and fit its width."""
    problems = []
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith(report.parent.as_uri()) or problems.append(sent.url))
        page.goto(report.as_uri() + address)
        wait_until_drawn(page)
        assert problems == []
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert problems == []


def wait_until_drawn(page):
    page.wait_for_selector("body[data-ready], #failure:visible", timeout=90_000)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    return eventful_town(tmp_path_factory)


@pytest.fixture(scope="module")
def reports(eventful):
    return {month: write_report(eventful.study(), month) for month in (MARCH, APRIL)}


@pytest.fixture(scope="module")
def open_april(browser, reports):
    with opened(browser, reports[APRIL]) as page:
        yield page


@pytest.fixture
def april(open_april):
    """Drawn once, and taken back to its first view for each test."""
    open_april.evaluate("history.pushState(null, '', '?'), dispatchEvent(new Event('popstate')), scrollTo(0, 0)")
    return open_april


def drawn(page, plot):
    return page.eval_on_selector_all(
        f"{plot} :is(.js-line, .route)", "lines => lines.map(line => line.getAttribute('d'))"
    )


def text_of(page, selector):
    return plain(page.locator(f"{selector}:visible").inner_text())


def rows_of(page, ranking):
    return [plain(text) for text in page.locator(f"[data-ranking={ranking}]:visible tbody tr").all_inner_texts()]


def spelt(seconds, spelling=duration):
    return plain(spelling(round(seconds, 1)))


def test_an_outage_is_blank_in_a_journeys_calendar(browser, reports):
    with opened(browser, reports[MARCH]) as page:
        for index in range(page.locator("#pair option").count()):
            page.select_option("#pair", index=index)
            cells = page.eval_on_selector("#journey-calendar", "plot => plot.data[0].z")
            blank = {(row, day + 1) for row, days in enumerate(cells) for day, cell in enumerate(days) if cell is None}
            assert {(0, OUTAGE_DAY), (1, OUTAGE_DAY)} <= blank
            assert len(blank) < 6


def test_slack_is_ranked_over_all_hours_or_the_chosen_one(april, eventful):
    advice = query(eventful.warehouse, f"FROM advice('{APRIL}') WHERE day_type = 'weekend' AND NOT is_corridor")
    advice = advice.assign(slack_s=(advice["allow_s"] - advice["typical_s"]).round(1))
    advice = advice.sort_values(["slack_s", "pair_id", "hour"], ascending=[False, True, True])
    assert advice["hour"].iloc[0] != advice.groupby("hour")["typical_s"].mean().idxmax()
    april.get_by_label("Weekends").check()
    for hour, rows in (("all", advice.drop_duplicates("pair_id")), ("8", advice[advice["hour"] == 8])):
        april.select_option("#scope-hour", hour)
        assert rows_of(april, "slack") == [
            f"{row.name} at {row.hour:02d}:00 {spelt(row.typical_s)} {spelt(row.allow_s)} {spelt(row.slack_s)}"
            for row in rows.head(8).itertuples()
        ]
        assert text_of(april, "[data-answer=journey] dd").startswith(rows["name"].iloc[0])


def test_changes_cover_all_hours_with_intervals_and_say_how_many_are_listed(april, eventful):
    hours = query(eventful.warehouse, f"FROM hour_changes({SPANS}) WHERE day_type = 'working' ORDER BY change_s")
    most = [spelt(hours[name][0], signed_duration) for name in ("change_s", "change_low_s", "change_high_s")]
    answer = text_of(april, "[data-answer=change]")
    assert (
        "clearly quicker from 07:00 to 09:00, most at {:02d}:00: {} ({} to {})".format(hours["hour"][0], *most)
        in answer
    )
    changed = query(
        eventful.warehouse,
        f"FROM journey_changes({SPANS}) WHERE day_type = 'working' AND is_clear AND NOT is_thin"
        " AND pair_id IN (SELECT pair_id FROM pairs) ORDER BY abs(change_s) DESC",
    ).drop_duplicates("pair_id")
    assert f"These are the first 8 of {len(changed)} changed journeys." in text_of(april, "[data-ranking=change]")
    assert rows_of(april, "change")[0].startswith(f"{changed['name'][0]} at {changed['hour'][0]:02d}:00")


def test_one_holiday_is_too_few_to_compare_or_to_promise_on(april):
    april.get_by_label("Holidays").check()
    assert text_of(april, "[data-answer=change] dd") == "Too few days to tell."
    assert "Too few days to tell: 1 before and 1 now" in text_of(april, "[data-ranking=change]")
    assert "too few for firm advice" in text_of(april, ".lead")
    assert "19 times in 20" not in text_of(april, "#summary")


def test_the_first_screen_has_the_answers(april, eventful):
    (share,) = query(eventful.warehouse, "FROM backtest() WHERE day_type = 'working'")["on_time_share"]
    assert "On working days in May 2024" in text_of(april, ".lead")
    assert f"enough {percent(share)} of the time" in text_of(april, "[data-answer=backtest]")
    assert f"Wednesday {WORST_DAY} April" in text_of(april, "[data-answer=day]")
    box = april.locator(".answers:visible").bounding_box()
    assert box["y"] + box["height"] < 800


def test_a_journeys_advice_is_one_of_its_routes_and_is_spelt_as_in_the_tables(april, eventful):
    advice = query(eventful.warehouse, f"FROM advice('{APRIL}') WHERE day_type = 'working'")
    for row in april.locator("[data-ranking=slack]:visible tbody tr").all():
        (link := row.locator("a")).click()
        typical, allow, _ = map(plain, row.locator(".number").all_inner_texts())
        pair_id, hour = link.get_attribute("data-journey"), int(link.get_attribute("data-at"))
        (rank,) = advice[(advice["pair_id"] == pair_id) & (advice["hour"] == hour)]["rank"]
        assert re.search(
            f"take route {rank}.* and allow {allow}. It typically takes {typical}", text_of(april, "#journey-facts")
        )
        assert april.locator("#paths button").nth(rank - 1).inner_text() == f"Route {rank} (advised)"
        assert text_of(april, "#journey-hindsight").startswith("With hindsight")
    assert "by the best route" not in april.inner_text("main")


def test_a_doubtful_bottleneck_is_warned_of_and_shown_with_its_direction(april, eventful):
    first, second = rows_of(april, "bottlenecks")[:2]
    assert (f"Doubtful match, confidence {DOUBTFUL_CONFIDENCE}" in first, "Doubtful" in second) == (True, False)
    assert april.locator("#map .place-number").all_inner_texts() == list("12345678")
    links = query(eventful.warehouse, f"FROM link_matches WHERE month = '{APRIL}'").set_index("link_id")
    for link in april.locator("[data-ranking=bottlenecks]:visible a[data-link]").all():
        link.click()
        match = links.loc[link.get_attribute("data-link")]
        east, north = (match["to_lon"] - match["from_lon"]) * 0.58, match["to_lat"] - match["from_lat"]
        heading = ("eastbound" if east > 0 else "westbound") if abs(east) > abs(north) else None
        assert link.inner_text().endswith(heading or ("northbound" if north > 0 else "southbound"))
        assert text_of(april, "#map-facts").startswith(link.inner_text())
        angle = float(re.search(r"--angle: (\S+)rad", april.locator("#map .arrow").first.get_attribute("style"))[1])
        assert np.cos(angle - np.arctan2(-north, east)) > 0.8
        expect(april.locator("#map")).to_be_in_viewport(ratio=1)
    # The map is centred on the link, and the town is in England, so the link is drawn left of the centre.
    line, frame = (april.locator(part).bounding_box() for part in ("path.directed", "#map"))
    dx, dy = (line[at] + line[size] / 2 - frame[at] - frame[size] / 2 for at, size in (("x", "width"), ("y", "height")))
    assert dx * np.sin(angle) - dy * np.cos(angle) > 1


def test_with_demand_a_bottlenecks_delay_is_that_of_the_demands_trips(april, eventful):
    delays = query(eventful.warehouse, "FROM bottlenecks('2024-04-01', '2024-04-30')").head(8)
    shown = april.locator("[data-ranking=bottlenecks]:visible td:nth-child(2)").all_inner_texts()
    assert list(map(plain, shown)) == list(map(spelt, 3600 * delays["delay_hours"] / delays["vehicles"]))
    assert list(map(plain, shown)) != list(map(spelt, delays["mean_delay_s"]))


def test_a_changed_road_and_a_search_show_on_the_map(april):
    (road := april.locator("[data-ranking=road-change]:visible a[data-road]").first).click()
    assert f"{road.inner_text()} has {april.locator('path.directed').count()} links" in text_of(april, "#map-facts")
    assert april.locator("#map .road").count() > 0
    journey = april.locator("#pair option").last.inner_text()
    april.fill("#search", journey.upper())
    april.get_by_role("listbox").get_by_role("option").first.click()
    assert text_of(april, "#map-facts").startswith(journey)
    assert (april.locator("path.route").count(), april.locator("path.directed").count()) == (3, 0)


def test_a_routes_label_stands_on_the_road_that_it_names(april, eventful):
    edges = query(eventful.warehouse, f"SELECT name, st_aswkb(geometry) AS wkb FROM edges WHERE month = '{APRIL}'")
    ends = query(eventful.warehouse, f"SELECT pair_id, st_aswkb(geometry) AS wkb FROM paths WHERE month = '{APRIL}'")
    centre = (
        "node => { const box = node.getBoundingClientRect(); return [box.x + box.width / 2, box.y + box.height / 2]; }"
    )
    checked = 0
    for pair_id, paths in ends.groupby("pair_id"):
        april.select_option("#pair", pair_id)
        # The marks A and B turn pixels into degrees.
        a, b = (complex(*mark.evaluate(centre)).conjugate() for mark in april.locator("#map .end").all())
        squeeze = np.cos(np.radians(54.6))
        start, end = shapely.get_coordinates(shapely.from_wkb(paths["wkb"].iloc[0]))[[0, -1]] @ [squeeze, 1j]
        for label in april.locator("#map .via").all():
            at = start + (complex(*label.evaluate(centre)).conjugate() - a) * (end - start) / (b - a)
            gaps = shapely.distance(shapely.from_wkb(edges["wkb"]), shapely.Point(at.real / squeeze, at.imag))
            assert label.text_content().startswith(edges["name"][gaps.argmin()])
            checked += 1
    assert checked > 12


def test_the_address_keeps_the_choices_through_the_index(browser, reports):
    with opened(browser, reports[APRIL]) as page:
        page.get_by_label("Weekends").check()
        page.select_option("#pair", index=3)
        journey = page.input_value("#pair")
        page.get_by_role("link", name="All months").click()
        expect(page.locator("#trend .scatterlayer .js-line")).to_have_count(2)
        assert page.locator("#months tbody tr:visible a").all_inner_texts() == ["April 2024", "March 2024"]
        assert serious_findings(page) == []
        page.get_by_role("link", name="March 2024").click()
        expect(page.locator("h1")).to_contain_text("March 2024")
        wait_until_drawn(page)
        assert (page.input_value("#pair"), parse_qs(urlsplit(page.url).query)["day"]) == (journey, ["weekend"])
        assert text_of(page, ".lead").startswith("On weekends in April 2024")
        assert page.locator("path.route").count() == 3


def test_print_keeps_headings_with_tables_the_maps_view_and_legible_labels(april, tmp_path):
    april.locator("[data-ranking=bottlenecks]:visible a[data-link]").first.click()
    april.click("#map [aria-label='Zoom out']")
    view = april.inner_text("#map .leaflet-control-scale-line"), april.locator("#map").bounding_box()["width"]
    tables = april.eval_on_selector_all(
        ".block:has(table)",
        """blocks => blocks.filter(block => block.offsetParent).map(block => [
            (block.querySelector("h3") ?? block.closest("section").querySelector("h2")).innerText,
            [...block.querySelectorAll("tbody tr")].at(-1).innerText])""",
    )
    april.pdf(path=tmp_path / "report.pdf", format="A4")
    sizes_pt, pages = [], []

    def note_size(text, matrix, text_matrix, _, size):
        if text.strip():
            sizes_pt.append(
                size * np.sqrt(abs(np.linalg.det(np.reshape(matrix[:4], (2, 2)) @ np.reshape(text_matrix[:4], (2, 2)))))
            )

    for sheet in PdfReader(tmp_path / "report.pdf").pages:
        pages.append("".join(unicodedata.normalize("NFKC", sheet.extract_text(visitor_text=note_size)).split()))
    assert len(tables) >= 6
    for heading, last_row in tables:
        assert any("".join(heading.split()) in text and "".join(last_row.split()) in text for text in pages), heading
    assert min(sizes_pt) >= 8
    assert any("".join(view[0].split()) + "©OpenStreetMap" in text for text in pages)
    assert (april.inner_text("#map .leaflet-control-scale-line"), april.locator("#map").bounding_box()["width"]) == view


@pytest.mark.parametrize("width", [320, 390])
def test_a_phone_shows_whole_words_and_scrolls_over_the_map(browser, reports, width):
    with opened(browser, reports[APRIL], width, has_touch=True, is_mobile=True) as page:
        faults = page.evaluate(
            """() => {
                const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
                const [faults, width] = [[], document.documentElement.clientWidth];
                while (walker.nextNode()) {
                    if (walker.currentNode.parentElement.closest(".map, .plot, .unseen, select")) continue;
                    for (const word of walker.currentNode.data.matchAll(/[\\p{L}\\d]+/gu)) {
                        const range = new Range();
                        range.setStart(walker.currentNode, word.index);
                        range.setEnd(walker.currentNode, word.index + word[0].length);
                        const boxes = range.getClientRects();
                        if (boxes.length > 1 || boxes[0]?.right > width) faults.push(word[0]);
                    }
                }
                return faults;
            }"""
        )
        assert faults == []
        page.locator("[data-ranking=slack]:visible a").first.tap()
        expect(page.locator("#map")).to_be_in_viewport(ratio=1)
        box, before = page.locator("#map").bounding_box(), page.evaluate("scrollY")
        touch = page.context.new_cdp_session(page)
        for step, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
            finger = {"x": box["x"] + box["width"] - 20, "y": box["y"] + box["height"] - 40 - 25 * step}
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger] * (kind != "touchEnd")})
        page.wait_for_function("before => scrollY > before + 100", arg=before)


def test_it_is_accessible_and_works_by_keyboard(april):
    assert serious_findings(april) == []
    april.locator("nav a").first.focus()
    tab_to(april, "#day-type input")
    april.keyboard.press("ArrowRight")
    assert text_of(april, ".lead").startswith("On weekends")
    tab_to(april, "#search")
    april.keyboard.type("street")
    assert serious_findings(april) == []
    april.keyboard.press("ArrowDown")
    april.keyboard.press("Enter")
    assert "Street" in text_of(april, "#map-facts strong")
    tab_to(april, "#paths tr:nth-child(2) button")
    april.keyboard.press("Enter")
    expect(april.locator("path.route[stroke-opacity='0.25']")).to_have_count(2)
    assert serious_findings(april) == []
    tab_to(april, "[data-ranking=bottlenecks] a")
    april.keyboard.press("Enter")
    expect(april.locator("path.directed")).to_have_count(1)


def test_picking_a_pair_and_an_hour_changes_the_map(browser, town, tmp_path):
    with opened(browser, write_report(town.study, "2024-03", tmp_path / "report.html")) as page:
        expect(page.locator("#all-months")).to_be_hidden()
        page.select_option("#hour", "8")
        first_map = drawn(page, "#map")
        page.select_option("#pair", index=(page.eval_on_selector("#pair", "box => box.selectedIndex") + 1) % 6)
        assert drawn(page, "#map") != first_map
        rush_hour_times = drawn(page, "#journey-times")
        page.select_option("#hour", "3")
        assert drawn(page, "#journey-times") != rush_hour_times
        driven = pd.read_parquet(town.warehouse / "journey_times/month=2024-03/data.parquet")
        driven = driven[(driven["pair_id"] == page.input_value("#pair")) & (driven["hour"] == 3)]
        for day_type, days in (("weekend", "Weekends"), ("working", "Working days")):
            page.get_by_label(days).check()
            means_s = driven[driven["day_type"] == day_type].groupby("rank")["driven_s"].mean()
            assert list(map(plain, page.locator("#paths td:nth-child(3)").all_inner_texts())) == list(
                map(spelt, means_s)
            )
        assert page.locator("#journey-times .shapelayer path").count() == 11  # Ten weekend days and Good Friday.

        with page.expect_download() as download:
            page.locator("a[data-table=journeys]:visible").click()
        assert len(pd.read_csv(download.value.path()).set_index("pair_id")) == 6 * 3 * 3

        scale = "#map .leaflet-control-scale-line"
        fitted = page.inner_text(scale)
        page.dblclick("#map [aria-label='Zoom in']")
        assert page.inner_text(scale) != fitted
        page.click("#map .fit")
        assert page.inner_text(scale) == fitted

        assert len(drawn(page, "#error-by-k")) == 6
        page.uncheck("#method-legend [value=penalty]")
        assert len(drawn(page, "#error-by-k")) == 5
        page.select_option("#error-hour", "")
        assert page.inner_text("#error-by-day-scope") == "k = 3, all hours"
        page.select_option("#link-colour", "lottr")
        assert "Under 1.25" in page.inner_text("#map-legend")


def test_names_stay_text_on_a_phone(browser, tmp_path_factory, tmp_path):
    report = write_report(awkward_town(tmp_path_factory).study(), out=tmp_path / "report.html")
    with opened(browser, report, 360, "?day=constructor&hour=99&journey=<i>&link=<i>&colour=__proto__") as page:
        for pair_id, name in PAIR_NAMES.items():
            page.select_option("#pair", value=pair_id)
            assert page.inner_text("#map-facts").startswith(name)
        assert f"via {ROAD_NAME}" in page.inner_text("#paths")
        assert page.locator("#map .via").first.text_content() == ROAD_NAME
        page.select_option("#link-colour", "confidence")
        assert "Not matched (1)" in page.inner_text("#map-legend")
        page.locator("#map").scroll_into_view_if_needed()
        box = page.locator("#map").bounding_box()
        for x in range(60, int(box["width"]), 3):
            page.mouse.click(box["x"] + x, box["y"] + box["height"] / 2)
            if "confidence" in page.inner_text("#map-facts"):
                break
        assert ROAD_NAME in page.inner_text("#map-facts")
        page.fill("#search", "<")
        expect(page.locator("#search-matches")).to_contain_text(ROAD_NAME)
        assert page.locator("main img, main b, main i").count() == 0
        assert page.evaluate("window.hacked") is None


def test_one_pair_one_method_and_no_test_days(browser, tmp_path):
    town = SmallTown(tmp_path, pairs=1, k=[1])
    town.set("solve", 'methods = ["penalty"]')
    town.set("solve", 'journey_times = "best"')
    town.edit_readings(lambda readings, local: readings[local.day <= 15])
    town.run()
    with opened(browser, write_report(town.study())) as page:
        assert "Only 15 of the month's 31 days have readings" in text_of(page, "[data-answer=feed]")
        assert "no readings on its test days" in page.inner_text("#errors")
        assert "One journey gives no confidence interval" in page.inner_text("#errors")
        assert page.locator("#paths tbody tr").count() == page.locator("#error-by-k .bars .point").count() == 1


def test_no_solved_pair(browser, small_town):
    pairs = small_town.inputs / "pairs.csv"
    pd.read_csv(pairs).assign(to_lon=10.0).to_csv(pairs, index=False)
    small_town.run()
    with opened(browser, write_report(small_town.study()), address="?colour=confidence") as page:
        assert "No journey could be solved" in page.inner_text("#summary")
        assert "0.9 to 1" in page.inner_text("#map-legend")
        page.get_by_role("link", name="All months").click()
        expect(page.get_by_role("link", name="March 2024")).to_be_visible()
