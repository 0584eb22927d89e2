import shutil
import time

import pytest
import uvicorn

from tests.support.service import PATIENCE_S, serving
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.folder import FolderWarehouse


@pytest.mark.slow
def test_reload_every_sets_how_soon_a_new_month_is_served(ttp, town, tmp_path, monkeypatch):
    warehouse = shutil.copytree(town.warehouse, tmp_path / "copy", ignore=shutil.ignore_patterns("_*", "*2024-04"))
    apps = []
    with monkeypatch.context() as patch:
        patch.setattr(uvicorn.Server, "run", lambda server, _: apps.append(server.config.app))
        for seconds in (86_400, 1):
            options = ("--warehouse", warehouse, "--port", 0, "--reload-every", seconds)
            assert ttp("serve", town.study.path, *options).status == 0
    FolderWarehouse(warehouse).publish(Month(2024, 4), FolderWarehouse(town.warehouse).month_files(Month(2024, 4)))

    # The daily one starts first, so it would be the first to reload if the option did nothing.
    with serving(apps[0]) as daily:
        assert daily.get("/health").ok
        time.sleep(1)
        with serving(apps[1]) as prompt:
            deadline = time.monotonic() + PATIENCE_S
            while prompt.get("/health").json()["month"] != "2024-04":
                assert time.monotonic() < deadline
                time.sleep(0.1)
        assert daily.get("/health").json()["month"] == "2024-03"
