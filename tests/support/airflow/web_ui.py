"""Airflow's web UI, driven as an operator would."""

import shutil
from contextlib import contextmanager
from urllib.parse import quote

from playwright.sync_api import sync_playwright

_OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE_MS = 120_000


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        executable = shutil.which("chromium") or shutil.which("chromium-browser")
        assert executable, "Chromium is not on PATH; .ci/install-servers installs it"
        yield playwright.chromium.launch(executable_path=executable, args=_OFFLINE_FLAGS)


@contextmanager
def logged_in(browser, url, password, timezone):
    """A page in a browser whose clock is set to `timezone`."""
    viewport = {"width": 1400, "height": 1100}
    with browser.new_context(base_url=url, timezone_id=timezone, locale="en-GB", viewport=viewport) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.goto("/")
        page.locator("input[name=username]").fill("admin")
        page.locator("input[name=password]").fill(password)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("link", name="Dags", exact=True).first.wait_for()
        yield page


def preview_backfill(page, dag_id, first_date, last_date):
    """Fill in the backfill form, and return the months that Airflow offers to run."""
    page.goto(f"/dags/{dag_id}")
    page.get_by_role("button", name="Trigger").first.click()
    page.get_by_role("dialog").get_by_text("Backfill", exact=True).click()
    _pick_date(page, first_date)
    with page.expect_response("**/backfills/dry_run") as reply:
        _pick_date(page, last_date)
    return [run["partition_key"] for run in reply.value.json()["backfills"]]


def start_backfill(page):
    """Submit the form that `preview_backfill` filled in."""
    with page.expect_response("**/api/v2/backfills") as reply:
        page.get_by_role("button", name="Run Backfill").click()
    assert reply.value.ok, reply.value.text()


def open_result_tab(page, dag_id, run_id):
    """The frame that holds a run's Result tab."""
    page.goto(f"/dags/{dag_id}/runs/{quote(run_id)}")
    page.get_by_role("link", name="Result", exact=True).click()
    return page.frame_locator("iframe[title=Result]")


def _pick_date(page, date):
    page.get_by_text("Select date and time").first.click()
    field = page.locator("input[placeholder='YYYY/MM/DD']:visible")
    field.fill(date.replace("-", "/"))
    page.get_by_text("Date Range").click()
    field.wait_for(state="hidden")
