"""Feed links matched to directed roads and joined into a network that can be routed on, with pairs placed on it."""

from ttp_pipeline.conflate.pairs import place_pairs
from ttp_pipeline.conflate.pairs_file import check_pairs_file
from ttp_pipeline.conflate.step import conflate

__all__ = ["check_pairs_file", "conflate", "place_pairs"]
