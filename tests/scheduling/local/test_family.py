import subprocess

import psutil

from tests.support.airflow.servers import living
from ttp_pipeline.scheduling.local import family


def test_an_orphan_that_ignores_sigterm_is_still_ended(monkeypatch):
    monkeypatch.setattr(family, "_GRACE_S", 0.2)
    script = "trap '' TERM; sleep 600 & echo $!"
    with subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE, start_new_session=True) as leader:
        orphan = psutil.Process(int(leader.stdout.readline()))
    assert living([orphan])
    family.stop_families([family.ProcessFamily(leader.pid)])
    assert not living([orphan])
