"""Chromium for the tests of the pages, and the checks that both pages must pass."""

import pytest

_PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect

    from tests.support.airflow.web_ui import chromium

    expect.set_options(timeout=_PATIENCE_MS)
    with chromium() as browser:
        yield browser


def serious_findings(page):
    """What axe-core rates as a serious or critical barrier to access."""
    from axe_playwright_python.sync_playwright import Axe

    return [
        (violation["id"], node["html"][:200], node["failureSummary"])
        for violation in Axe().run(page).response["violations"]
        for node in violation["nodes"][:3]
        if violation["impact"] in ("serious", "critical")
    ]


def tab_to(page, selector):
    """Reach an element by the Tab key alone."""
    for _ in range(150):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"The Tab key never reaches {selector}")


def plain(text):
    """With ordinary single spaces."""
    return " ".join(text.split())
