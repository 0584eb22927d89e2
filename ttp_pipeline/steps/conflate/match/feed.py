"""A whole feed's links matched, each kind with its own accuracy."""

import logging
from collections import Counter
from collections.abc import Sequence

from ttp_pipeline.process.progress import progress_bar
from ttp_pipeline.steps.conflate.links import Link, Match
from ttp_pipeline.steps.conflate.match.accuracy import learn_accuracy
from ttp_pipeline.steps.conflate.match.candidates import EXACT
from ttp_pipeline.steps.conflate.match.detectors import stretch_sites
from ttp_pipeline.steps.conflate.match.matcher import Matcher
from ttp_pipeline.steps.conflate.match.road_numbers import on_own_roads
from ttp_pipeline.steps.conflate.overrides import Overrides
from ttp_pipeline.study.conflate import ConflateSettings

_log = logging.getLogger(__name__)


def match_links(
    matcher: Matcher, feed: Sequence[Link], overrides: Overrides, settings: ConflateSettings
) -> list[Match]:
    """A match per link, in order."""
    links = overrides.applied_to(feed)
    matches = [Match(link.problem) for link in links]
    with progress_bar("Matching links", sum(not link.problem for link in links)) as advance:
        # A feed's lines and its bare ends seldom come from one survey, so each kind has its own accuracy.
        for kind, title in {"ends": "two ends", "line": "lines", "site": "sites", "nodes": None}.items():
            chosen = [at for at, link in enumerate(links) if feed[at].kind == kind and not link.problem]
            if not chosen:
                continue
            accuracy = EXACT
            if title:
                # Learnt without the overrides, so that repairing one link does not disturb the others.
                published = [link for link in feed if link.kind == kind and not link.problem]
                accuracy = learn_accuracy(matcher, published, settings.search_radius_m)
                _log.info(
                    "Links given as %s lie about %.0f m from their roads; searching within %.0f m",
                    title,
                    accuracy.error_m,
                    accuracy.radius_m,
                )
            for at, match in zip(chosen, matcher.match([links[at] for at in chosen], accuracy), strict=True):
                matches[at] = match
                advance(1)
    matches = on_own_roads(matcher.road_map, links, matches)
    if sites := [at for at, link in enumerate(links) if link.kind == "site" and not matches[at].reason]:
        # Two detectors at one point measure the two directions, and nothing says which is which.
        at_point = Counter(links[at].lon_lat.tobytes() for at in sites)
        placed = [
            Match("direction_unknown")
            if not links[at].has_heading and at_point[links[at].lon_lat.tobytes()] > 1
            else matches[at]
            for at in sites
        ]
        for at, match in zip(sites, stretch_sites(matcher.carriageways, placed, settings.site_reach_m), strict=True):
            matches[at] = match
    return matches
