import threading
import time

import pytest

from tests.support.service import PATIENCE_S, running
from ttp_pipeline import open_results
from ttp_pipeline.demo import live
from ttp_pipeline.sources.collect import collect_once
from ttp_pipeline.study import load_study


@pytest.mark.slow
def test_a_jam_in_the_demos_feed_changes_the_route_at_the_next_poll(town, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "STEP_S", 1)
    with live.TownFeed(town.study, 0) as feed:
        threading.Thread(target=feed.serve_forever, args=(0.01,), daemon=True).start()
        (tmp_path / "study.toml").write_bytes(town.study.path.read_bytes())
        path = live.write_live_study(town.study.model_copy(update={"path": tmp_path / "study.toml"}), feed.url)
        path.write_text(path.read_text().replace("[collect]", '[collect]\narchive = "polls"'))
        with running(study := load_study(path), reload_s=0.05) as client:
            pair = client.get("/api/pairs").json()["pairs"][0]
            ends = {"from": "{},{}".format(*pair["origin"]), "to": "{},{}".format(*pair["destination"])}

            def best_after_a_poll(jammed_links):
                feed.jammed_links, deadline = jammed_links, time.monotonic() + PATIENCE_S
                time.sleep(1)
                newest = f"{collect_once(study).newest_at:%Y-%m-%dT%H:%M:%SZ}"
                while (health := client.get("/health").json())["newest_live_at"] != newest:
                    assert health["problem"] is None
                    assert time.monotonic() < deadline
                    time.sleep(0.05)
                return client.get("/api/live/trip", **ends).json()["paths"][0]

            before = best_after_a_poll([])
            middle = before["edge_ids"][len(before["edge_ids"]) // 2]
            with open_results(town.warehouse) as results:
                query = "SELECT link_id FROM link_edges WHERE month = '2024-04' AND edge_id = ?"
                jammed = [link_id for (link_id,) in results.execute(query, [middle]).fetchall()]
            after = best_after_a_poll(jammed)
            jams = client.get("/api/live/jams").json()["jams"]
        feed.shutdown()
    assert before["live_share"] == 1
    assert middle not in after["edge_ids"]
    assert {jam["link_id"] for jam in jams[: len(jammed)]} == set(jammed)
