"""Small files of GPS fixes, and what the clean step makes of them."""

import numpy as np
import pandas as pd

from ttp_pipeline.months import Month
from ttp_pipeline.network.fixes import Fixes, parts_by_day
from ttp_pipeline.steps.clean.fixes import clean_fixes
from ttp_pipeline.steps.pull import pull_feed
from ttp_pipeline.storage.step_tables import ReadingTables
from ttp_pipeline.study import load_study

MARCH = Month.parse("2024-03")
START_S = 1_709_251_200
"""Of March in London."""


def drive(vehicle, east_m, *, day=4, start_s=8 * 3600, step_s=30, **columns):
    """Fixes along one street, in metres east of its start."""
    time = START_S + (day - 1) * 86_400 + start_s + step_s * np.arange(len(east_m))
    lon = np.round(-1.5 + np.array(east_m) / 65_880, 6)
    return pd.DataFrame({"vehicle_id": vehicle, "time": time, "lon": lon, "lat": 53.8, **columns})


def gpx_text(tracks):
    """`tracks` has each name's segments, as frames of fixes."""
    parts = ['<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">']
    for name, segments in tracks.items():
        parts.append(f"<trk><name>{name}</name>")
        for fixes in segments:
            times = pd.to_datetime(fixes.time, unit="s").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
            points = zip(fixes.lat, fixes.lon, times, strict=True)
            lines = (f'<trkpt lat="{a}" lon="{b}"><time>{c}</time><name>x</name></trkpt>' for a, b, c in points)
            parts += ["<trkseg>", *lines, "</trkseg>"]
        parts.append("</trk>")
    return "\n".join([*parts, "</gpx>"])


def cleaned(folder, fixes=None, *, traffic="", readings="fixes.csv", timezone="Europe/London"):
    """The findings, and the kept fixes as a frame with a `trip` number. `fixes` is saved as `readings` first."""
    if fixes is not None:
        fixes.to_csv(folder / readings, index=False)
    text = f'name = "fleet"\ntimezone = "{timezone}"\n[traffic]\nformat = "traces"\nreadings = "{readings}"\n{traffic}'
    (folder / "study.toml").write_text(text)
    study, out = load_study(folder / "study.toml", workers=1), folder / f"out-{len(list(folder.glob('out-*')))}"
    out.mkdir()
    findings = clean_fixes(study, MARCH, pull_feed(study, MARCH), ReadingTables(out))
    findings.refuse_unusable()
    parts = [Fixes.load(path) for paths in parts_by_day(out).values() for path in paths]
    vehicle, starts_trip, time_s, lon_lat = map(np.concatenate, zip(*parts, strict=True))
    rows = {"vehicle": vehicle, "trip": starts_trip.cumsum(), "time_s": time_s, "lon": lon_lat[:, 0]}
    return findings, pd.DataFrame(rows | {"lat": lon_lat[:, 1]})
