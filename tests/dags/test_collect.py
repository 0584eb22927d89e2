import subprocess
import sys

import pytest

from tests.support.airflow.servers import plain_environment
from tests.support.datex import archived, collecting_study, reply
from ttp_pipeline.study import load_study


@pytest.mark.servers
def test_the_dag_polls_with_a_connections_key_and_turns_red_when_the_feed_freezes(tmp_path, server):
    path = collecting_study(tmp_path, server, 'headers = {AccountKey = "${FEED_KEY}"}').path
    server.content["/feed"], key = reply(a=60), "k3y-of-the-feed"
    environment = plain_environment(tmp_path / "home", path) | {"AIRFLOW_CONN_FEED_KEY": f'{{"password": "{key}"}}'}

    def airflow(*arguments):
        command = [sys.executable, "-m", "airflow", *arguments]
        return subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    airflow("db", "migrate").check_returncode()
    fresh, frozen = (airflow("dags", "test", "ttp_test_collect") for _ in range(2))
    assert (fresh.returncode, frozen.returncode) == (0, 1), fresh.stdout[-3000:]
    assert "The feed has stopped or frozen" in frozen.stdout
    assert server.seen[0].headers["AccountKey"] == key
    assert key not in fresh.stdout + frozen.stdout
    assert archived(load_study(path, warehouse=environment.get("TTP_WAREHOUSE") or None)) == [("a", "05 08:00", 60)]
