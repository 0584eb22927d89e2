"""A published town with what tidy inputs lack: names that look like code, overlapping links, and things left out."""

from functools import cache
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from tests.support.small_town import MARCH, SmallTown

PAIR_NAMES = {
    "=1+1": '</script><img src=x onerror="window.hacked=1">',
    "o'brien\"; DROP TABLE paths; --": '=HYPERLINK("a","b")',
    "007": 'Århus, "Ø" & {{ 7*7 }} <!--',
}
ROAD_NAME = "=<b>Bold</b> & 'Co'"
SKIPPED_PAIR, UNMATCHED_LINK, LATE_LINK = "nowhere", "<i>lost</i>", "late"


def awkward_town(tmp_path_factory):
    """Built once in each test process. Do not change it."""
    return _built(tmp_path_factory.getbasetemp() / "awkward")


@cache
def _built(folder):
    town = SmallTown(folder, k=[3], hours=[8, 17])
    osm = town.inputs / "town.osm"
    named = f'<tag k="name" v={quoteattr(ROAD_NAME)} />'
    osm.write_text("\n".join(named if 'k="name"' in line else line for line in osm.read_text().splitlines()))

    pairs = pd.read_csv(town.inputs / "pairs.csv").assign(pair_id=list(PAIR_NAMES), name=list(PAIR_NAMES.values()))
    far = pairs.head(1).assign(pair_id=SKIPPED_PAIR, to_lon=10.0)
    pd.concat([pairs, far]).to_csv(town.inputs / "pairs.csv", index=False)

    links = pd.read_csv(town.inputs / "links.csv").assign(road=ROAD_NAME)
    twins = links.iloc[::2].assign(link_id=lambda rows: "twin " + rows["link_id"])
    lost = links.head(1).assign(link_id=UNMATCHED_LINK, from_lon=3.0, to_lon=3.01)
    late = links.head(1).assign(link_id=LATE_LINK)
    pd.concat([links, twins, lost, late]).to_csv(town.inputs / "links.csv", index=False)
    town.edit_readings(_with_twins)
    town.run(MARCH)
    return town


def _with_twins(readings, local):
    generator = np.random.default_rng(1)
    readings = readings.astype({"link_id": str})
    twins = readings.assign(link_id="twin " + readings["link_id"]).sample(frac=0.6, random_state=1)
    twins["travel_time_s"] *= generator.uniform(0.5, 2.5, len(twins))
    late = readings[(readings["link_id"] == "L001") & (local.day > 15)].assign(link_id=LATE_LINK, travel_time_s=400.0)
    return pd.concat([readings.sample(frac=0.8, random_state=2), twins, late])
