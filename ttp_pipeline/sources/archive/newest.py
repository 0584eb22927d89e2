"""The readings that have come in since a reader last looked."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from ttp_pipeline.sources.archive.store import Archive, Entry
from ttp_pipeline.storage.database import connect, create_table, execute

_RECENT = timedelta(hours=1)


class Follower:
    """Remembers which of an archive's files it has handed on."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._seen: set[Entry] = set()

    def hand_on(self, take: Callable[[list[dict[str, Any]]], object]) -> None:
        """Give `take` each link's latest usable reading in the last hour's polls that are new, if any are."""
        recent: list[Entry] = []
        study = self._archive.study

        def choose(entries: list[Entry]) -> list[Entry]:
            recent[:] = [entry for entry in entries if entries[-1].polled_at - entry.polled_at <= _RECENT]
            return [entry for entry in recent if entry not in self._seen]

        with self._archive.fetched(choose) as copies:
            if copies:
                files, rules = [str(path) for path in copies.values()], study.traffic
                with connect(study) as connection:
                    create_table(connection, "format_rows", "archive/recent_rows", files=files)
                    create_table(
                        connection,
                        "staged",
                        "clean/staged_rows",
                        is_neighbour=False,
                        min_confidence=rules.min_confidence,
                    )
                    latest = execute(connection, "archive/latest_readings", missing_values=list(rules.missing_values))
                    take(latest.to_arrow_table().to_pylist())
        self._seen = set(recent)
