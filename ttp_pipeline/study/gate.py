"""`[gate]`: the least that a month must offer to be published."""

from ttp_pipeline.study.section import Section, Share


class GateSettings(Section):
    # The defaults catch a broken month only: a map often covers just a part of its feed.
    min_matched_share: Share = 0.1
    """The least share of the feed's links that are matched."""
    min_measured_share: Share = 0.0
    """The least share of matched links with readings on the training days."""
    min_observed_share: Share = 0.1
    """The least share of those links' times, in the solved hours, that were observed."""
    min_day_share: Share = 0.0
    """The least share of training and test days with any readings."""
