"""Any trip on a published month, what can be reached in time, and what closing a road would cost."""

from ttp_pipeline.analysis.trip.answer import Trip
from ttp_pipeline.analysis.trip.planner import Planner
from ttp_pipeline.analysis.trip.reach.answer import ReliableReach
from ttp_pipeline.analysis.trip.reach.finder import Destination

__all__ = ["Destination", "Planner", "ReliableReach", "Trip"]
