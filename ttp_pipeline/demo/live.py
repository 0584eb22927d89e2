"""The town's present traffic as a DATEX II version 2 feed on loopback."""

import contextlib
import json
import re
import shlex
import time
from datetime import UTC, date, datetime
from email.utils import formatdate
from functools import cache
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

from ttp_pipeline.errors import InputError
from ttp_pipeline.study import Study

STEP_S = 10
"""The feed has new readings this often."""
JAM_EVERY_S = 120
"""Another road is jammed for this long, and then the next."""

_JAM_FACTOR = 8
_PUBLICATION = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" modelBaseVersion="2">\n'
    '<payloadPublication xsi:type="{kind}Publication" lang="en"><publicationTime>{at}</publicationTime>\n'
    "{records}\n</payloadPublication></d2LogicalModel>\n"
)
_POINT = "<pointCoordinates><latitude>{}</latitude><longitude>{}</longitude></pointCoordinates>"
_SITE = (
    '<measurementSiteRecord id="{id}" version="1"><measurementSiteLocation xsi:type="Linear">'
    "<supplementaryPositionalDescription><affectedCarriagewayAndLanes><lengthAffected>{length_m}</lengthAffected>"
    "</affectedCarriagewayAndLanes></supplementaryPositionalDescription>"
    "<tpegLinearLocation><to>{end}</to><from>{start}</from></tpegLinearLocation>"
    "</measurementSiteLocation></measurementSiteRecord>"
)
_MEASUREMENT = (
    '<siteMeasurements><measurementSiteReference id="{id}" version="1"/><measurementTimeDefault>{at}'
    '</measurementTimeDefault><measuredValue index="1"><measuredValue><basicData xsi:type="TravelTimeData">'
    "<travelTime><duration>{time_s:.1f}</duration></travelTime></basicData></measuredValue></measuredValue>"
    "</siteMeasurements>"
)


class TownFeed(ThreadingHTTPServer):
    """Serves `/sites.xml` and `/readings.xml`: the demo's usual times for the hour, with one road jammed."""

    def __init__(self, study: Study, port: int) -> None:
        inputs, self._timezone, self._calendar = study.folder / "inputs", study.timezone, study.calendar
        self._links = pd.read_csv(inputs / "links.csv", index_col="link_id")
        readings = pd.read_parquet(min(inputs.glob("readings-*.parquet"))).query("travel_time_s > 0")
        local = readings["time"].dt.tz_convert(study.timezone).dt
        is_working = local.date.map(cache(self._is_working))
        self._usual_s = readings.groupby([is_working, local.hour, "link_id"])["travel_time_s"].median()
        self.jammed_links: list[str] | None = None
        """Set this to choose the jam, which otherwise moves from road to road."""
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"Cannot listen on port {port}: {error.strerror}. Try another --port.") from None
        self.url = f"http://127.0.0.1:{self.server_port}"

    def sites(self) -> str:
        """The site table."""
        records = "\n".join(
            _SITE.format(
                id=escape(link.Index),
                length_m=link.length_m,
                start=_POINT.format(link.from_lat, link.from_lon),
                end=_POINT.format(link.to_lat, link.to_lon),
            )
            for link in self._links.itertuples()
        )
        table = f'<measurementSiteTable id="town" version="1">\n{records}\n</measurementSiteTable>'
        return _PUBLICATION.format(kind="MeasurementSiteTable", at="2024-03-01T00:00:00Z", records=table)

    def readings(self, at_s: int) -> str:
        """The reply for a moment, in seconds since 1970."""
        local, at = pd.Timestamp(at_s, unit="s", tz=self._timezone), datetime.fromtimestamp(at_s, UTC).isoformat()
        times_s = self._usual_s[self._is_working(local.date()), local.hour]
        times_s = times_s * np.exp(0.03 * np.random.default_rng(at_s).standard_normal(len(times_s)))
        roads = self._links["road"].unique()
        on_road = self._links.index[self._links["road"] == roads[at_s // JAM_EVERY_S % len(roads)]]
        times_s[times_s.index.isin(on_road if self.jammed_links is None else self.jammed_links)] *= _JAM_FACTOR
        records = (_MEASUREMENT.format(id=escape(link), at=at, time_s=time_s) for link, time_s in times_s.items())
        return _PUBLICATION.format(kind="MeasuredData", at=at, records="\n".join(records))

    def _is_working(self, day: date) -> bool:
        return self._calendar.day_type(day) == "working"


class _Handler(BaseHTTPRequestHandler):
    server: TownFeed

    def do_GET(self) -> None:
        if self.path not in ("/sites.xml", "/readings.xml"):
            self.send_error(404)
            return
        is_table = self.path == "/sites.xml"
        at_s = 1_709_251_200 if is_table else int(time.time()) // STEP_S * STEP_S
        modified = formatdate(at_s, usegmt=True)
        is_known = self.headers["If-Modified-Since"] == modified
        body = b"" if is_known else (self.server.sites() if is_table else self.server.readings(at_s)).encode()
        self.send_response(304 if is_known else 200)
        for header, value in {
            "Content-Type": "text/xml",
            "Content-Length": len(body),
            "Last-Modified": modified,
        }.items():
            self.send_header(header, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


def write_live_study(study: Study, url: str) -> Path:
    """Write `live.toml` beside the demo's study: the same town and warehouse, with the feed at `url`."""
    sections = (
        f'[traffic]\nformat = "datex2"\nlinks = "{url}/sites.xml"\n\n'
        f'[collect]\nurl = "{url}/readings.xml"\nevery_s = {STEP_S}\n'
    )
    text = re.sub(r"\[traffic\]\n(.+\n)*", sections, study.path.read_text())
    warehouse = json.dumps(str(study.warehouse), ensure_ascii=False)
    (path := study.path.with_name("live.toml")).write_text(
        text.replace("\n", f"\nwarehouse = {warehouse}\n", 1), "utf-8"
    )
    return path


def serve_live(study: Study, port: int) -> None:
    """Serve the town of the demo's `study` on a port of loopback until Ctrl+C, and say how to watch it."""
    with TownFeed(study, port) as feed, contextlib.suppress(KeyboardInterrupt):
        path = shlex.quote(str(write_live_study(study, feed.url)))
        lines = [
            f"\nThe town's traffic is live at {feed.url}/readings.xml, and another road jams every two minutes.",
            "Ctrl+C stops it. In other terminals:",
            f"  ttp collect {path}",
            f"  ttp serve {path}",
            f"  ttp collect {path} --status",
        ]
        print("\n".join(lines), flush=True)
        feed.serve_forever()
