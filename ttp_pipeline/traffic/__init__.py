"""How long edges and paths take: the one definition that the steps and the analysis share."""

from ttp_pipeline.traffic.clock import QUARTER_HOUR_S, QUARTERS_PER_DAY, Clock
from ttp_pipeline.traffic.edges import LinkCover
from ttp_pipeline.traffic.figures import (
    TIE_S,
    Choice,
    choose,
    free_flow_s,
    percentiles,
    rank_order,
    reliability,
    usual_times_s,
)
from ttp_pipeline.traffic.labels import RoadNames
from ttp_pipeline.traffic.load import load_month_times, view_month_files
from ttp_pipeline.traffic.month import MonthTimes, Trips
from ttp_pipeline.traffic.paths import Paths, cross, drive, instant_times_s, packed

__all__ = [
    "QUARTERS_PER_DAY",
    "QUARTER_HOUR_S",
    "TIE_S",
    "Choice",
    "Clock",
    "LinkCover",
    "MonthTimes",
    "Paths",
    "RoadNames",
    "Trips",
    "choose",
    "cross",
    "drive",
    "free_flow_s",
    "instant_times_s",
    "load_month_times",
    "packed",
    "percentiles",
    "rank_order",
    "reliability",
    "usual_times_s",
    "view_month_files",
]
