"""Small synthetic feeds, and a way to clean them."""

import json
import tempfile
from dataclasses import dataclass
from math import nan
from pathlib import Path

import pandas as pd

from ttp_pipeline.months import Month
from ttp_pipeline.steps.clean import clean_links, clean_readings
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.storage.cache import file_sha256
from ttp_pipeline.storage.files import FeedFiles, SourceFile
from ttp_pipeline.storage.quality import read_quality
from ttp_pipeline.study import load_study

# Each is about 1 km from end to end.
LINKS = "link_id,from_lon,from_lat,to_lon,to_lat,length_m\na,10,56,10,56.009,1000\nb,10,56.009,10,56,1000\n"


def source(folder, content, name="table"):
    """A file as the pull step hands it over. `content` is text, bytes, a frame to save as Parquet, or a path."""
    path = content if isinstance(content, Path) else folder / name
    if isinstance(content, pd.DataFrame):
        content.to_parquet(path)
    elif not isinstance(content, Path):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return SourceFile(path, path.name, file_sha256(path))


def write_study(folder, zone="UTC", tables="", **traffic):
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in traffic.items())
    (folder / "study.toml").write_text(f'name = "test"\ntimezone = "{zone}"\n[traffic]\n{keys}{tables}')
    return load_study(folder / "study.toml", workers=1)


def links_named(*names):
    return "link_id,from_lon,from_lat,to_lon,to_lat\n" + "".join(f"{name},10,56,10,56.009\n" for name in names)


def readings(*rows, header="link_id,time,travel_time_s"):
    return "".join(f"{line}\n" for line in (header, *(",".join(map(str, row)) for row in rows)))


@dataclass
class Cleaned:
    times: pd.DataFrame
    quality: dict
    folder: Path

    def at(self, link_id, utc):
        """The one row of a link and instant."""
        (row,) = self.times[(self.times.link_id == link_id) & (self.times.instant == f"{utc}Z")].itertuples()
        return row

    def unfilled(self, link_id):
        """A link's own times, by day of the month and time in UTC."""
        rows = self.times[self.times.link_id == link_id]
        return dict(zip(rows.instant.dt.strftime("%d %H:%M"), rows.travel_time_s, strict=True))


def clean(folder, own, *, links=LINKS, month="2024-03", neighbours=(), matches=None, workers=1, **keys):
    """Clean `own`, which is one file's content or a list of them. The other keys are those of `write_study`."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    write_study(folder, **keys)
    study = load_study(folder / "study.toml", workers=workers)
    files = [source(folder, each, f"readings-{n}") for n, each in enumerate(own if isinstance(own, list) else [own])]
    others = [source(folder, each, f"neighbour-{n}") for n, each in enumerate(neighbours)]
    link_files = files if links is None else [source(folder, links, "links")]
    return _cleaned(study, month, FeedFiles(link_files, files, others), matches)


def clean_folder(folder, files, month="2024-03", *, matches=None, **keys):
    """Write `files`, by name, and clean those that the study finds."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        source(folder, content, name)
    return clean_study(write_study(folder, **keys), month, matches)


def clean_study(study, month, matches=None):
    return _cleaned(study, month, pull_feed(study, Month.parse(month)), matches)


def _cleaned(study, month, feed, matches):
    folder = study.folder
    clean_links(study, feed.links, folder, Month.parse(month))
    lengths = None if matches is None else source(folder, matches.assign(published_length_m=nan), "matches").path
    out = clean_readings(study, Month.parse(month), feed, folder / "links.parquet", lengths)
    return Cleaned(
        pd.read_parquet(out.readings).sort_values(["hour", "link_id", "instant"], ignore_index=True),
        read_quality(folder / "quality.parquet", out.quality),
        out.folder,
    )
