"""A stand-in for the WebTRIS API, written from its published description. Its sites and speeds are invented."""

import json
from datetime import date, datetime, timedelta

from tests.support.loopback import answer


def site(number, *, post=None, direction="Eastbound", lon=-2.2, lat=53.4, status="Active"):
    post = post or f"M62/{1000 + number}A"
    name = f"MIDAS site at {post} priority 1 on link 1150{number}; GPS Ref: 379545;398603; {direction}"
    return {"Id": str(number), "Name": name, "Description": post, "Longitude": lon, "Latitude": lat, "Status": status}


def speed_mph(site_id, day, interval):
    return 40 + (7 * int(site_id) + 3 * day.day + interval) % 30


def report_row(listed, day, interval):
    return {
        "Site Name": listed["Description"],
        "Report Date": f"{day}T00:00:00",
        "Time Period Ending": f"{interval // 4:02d}:{interval % 4 * 15 + 14}:00",
        "Time Interval": str(interval),
        "0 - 520 cm": "90",
        "Avg mph": str(speed_mph(listed["Id"], day, interval)),
        "Total Volume": "100",
    }


class Webtris:
    def __init__(self, server, sites, intervals=(32,)):
        self.sites = {listed["Id"]: listed for listed in sites}
        self.intervals = intervals
        self.published_until = date.max
        self._server = server
        server.content["/api/sites"] = answer(200, json.dumps({"row_count": len(sites), "sites": sites}).encode())
        server.content["/api/reports/Daily"] = self.report

    @property
    def requests(self):
        return [seen for seen in self._server.seen if seen.path.endswith("Daily")]

    def report(self, handler):
        fields = handler.fields
        site_ids, page, size = fields["sites"].split(","), int(fields["page"]), int(fields["page_size"])
        if len(site_ids) > 30 or page < 1:
            return handler.send(400, b'"Report Request Invalid"')
        first, last = (datetime.strptime(fields[key], "%d%m%Y").date() for key in ("start_date", "end_date"))
        days = [first + timedelta(offset) for offset in range((min(last, self.published_until) - first).days + 1)]
        keys = [
            (self.sites[site_id], day, interval) for site_id in site_ids for day in days for interval in self.intervals
        ]
        rows = [report_row(*key) for key in keys[(page - 1) * size : page * size]]
        if not rows:
            return handler.send(204)
        links = [{"href": "unused", "rel": "nextPage"}] if page * size < len(keys) else []
        return handler.send(
            200, json.dumps({"Header": {"row_count": len(keys), "links": links}, "Rows": rows}).encode()
        )
