"""The WebTRIS preset, moved to a short motorway with a stand-in server."""

import re

from tests.support.loopback import IMPATIENT
from tests.support.osm import map_xml, position
from tests.support.webtris import Webtris, site
from ttp_pipeline.study.presets import write_study


def motorway_study(folder, server, schedule=""):
    """The study file and its stand-in. `schedule` is added to the preset's own section."""
    sites = [
        site(number, direction=direction, lon=position(node)[0], lat=position(node)[1])
        for number, (node, direction) in enumerate([(22, "Eastbound"), (26, "Eastbound"), (14, "Westbound")], 1)
    ]
    api = Webtris(server, sites, intervals=(0, 1, 2, 3, 32, 33, 34, 35, 95))
    motorway, slip = {"highway": "motorway", "ref": "M62"}, {"highway": "motorway_link", "oneway": "yes"}
    ways = [(range(20, 30), motorway), (range(19, 9, -1), motorway), ([29, 19], slip), ([10, 20], slip)]
    path = write_study("webtris", folder)
    (folder / "map.osm").write_text(map_xml(*ways))
    text = re.sub(r"(?m)^bbox = .*", "source = 'map.osm'", path.read_text("utf-8").partition("\n[pairs]")[0])
    text = text.replace("[traffic.webtris]", f"[traffic.webtris]\nurl = '{server.url}/api'\npause_s = 0")
    for line in schedule.splitlines():
        text = re.sub(rf"(?m)^{line.split()[0]} = .*", "", text).replace("[schedule]", f"[schedule]\n{line}")
    path.write_text(f"{text}\n[pairs]\nrandom = 2\n[solve]\nhours = [8]\nk = [1]\n{IMPATIENT}", "utf-8")
    return path, api
