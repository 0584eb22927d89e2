"""`[gate]`: the least that a month must offer to be published."""

from ttp_pipeline.study.section import Section, Share


class GateSettings(Section):
    # The defaults catch a broken month only: a map often covers just a part of its feed.
    min_matched_share: Share = 0.1
    min_measured_share: Share = 0.0
    min_observed_share: Share = 0.1
    min_day_share: Share = 0.0
