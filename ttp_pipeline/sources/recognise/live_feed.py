"""A saved reply of a live feed, which drafts a study that collects it."""

from pathlib import Path

from ttp_pipeline.sources.recognise.draft import Draft
from ttp_pipeline.sources.recognise.files import Files
from ttp_pipeline.sources.recognise.samples import Sample
from ttp_pipeline.sources.tables.containers import unpack

_URL = ("collect.url", "${FEED_URL}")


def name_live_feed(draft: Draft, files: Files) -> None:
    """If the readings are one reply, take them from the archive instead. For CSV or many replies, only ask."""
    if files.links and not files.readings and files.links.has("updateTime", "historicTime", "time"):
        draft.withdraw("traffic.readings")
        for ours, theirs in {"time": "updateTime", "travel_time_s": "time"}.items():
            draft.guess(f"traffic.columns.{ours}", theirs, "as in Waze for Cities, whose `historicTime` is not current")
        paths = files.link_paths
    elif files.readings and (files.feed.name == "datex2" or _is_one_moment(draft, files.readings)):
        paths = files.reading_paths
    else:
        return
    if len(paths) > 1 or not (files.feed.name == "datex2" or _is_json(paths[0])):
        draft.ask("Are these from a live feed? To collect it, give its address and remove `traffic.readings`.", _URL)
        return
    draft.withdraw("traffic.readings")
    if files.link_paths == paths:
        draft.withdraw("traffic.links")
    draft.guess(*_URL, "the readings are one reply of a live feed; put its address here, or in that variable")


def _is_one_moment(draft: Draft, readings: Sample) -> bool:
    """Whether it has nearly every link once."""
    ids = readings.values(str(draft.values.get("traffic.columns.link_id", "link_id")))
    return len(ids) > 1 and len(set(ids)) > 0.9 * len(ids)


def _is_json(path: Path) -> bool:
    return all(part.head().lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"{", b"[") for part in unpack(path, str(path)))
