from datetime import UTC, datetime

import pytest

from tests.support.small_town import MARCH
from ttp_pipeline import pipeline
from ttp_pipeline.errors import InputError, NotPublishedError
from ttp_pipeline.months import Month
from ttp_pipeline.scheduling.outcome import require_published
from ttp_pipeline.scheduling.waiting import Poll, run_unless_late
from ttp_pipeline.warehouse.bucket import BucketWarehouse


@pytest.mark.servers
def test_in_a_bucket_a_publish_that_was_killed_is_found_finished_and_kept(bucket, small_town, monkeypatch):
    study, began = small_town.study(warehouse=bucket.warehouse), datetime.now(UTC)
    run, other = (pipeline.Run(study, Month.parse(MARCH), name) for name in ("ours", "other"))
    with pytest.raises(InputError, match="This run published nothing"):
        require_published(run, began)
    with monkeypatch.context() as killed:
        killed.setattr(BucketWarehouse, "relink", lambda _: None)
        for step in pipeline.STEPS.values():
            step(run)
    assert "ttp.duckdb" not in bucket.keys(bucket.warehouse)

    require_published(run, began)
    assert "ttp.duckdb" in bucket.keys(bucket.warehouse)
    with pytest.raises(InputError, match="This run published nothing"):
        require_published(other, began)
    with pytest.raises(InputError, match="Since it was cleared"):
        require_published(run, datetime.now(UTC))

    small_town.edit_readings(lambda readings, local: readings[local.day <= 4])
    with pytest.raises(NotPublishedError, match=r"on 31 days.*on 4 days"):
        run_unless_late(other, "clean", Poll(began, is_scheduled=False))
