"""The steps of a month, in order, as `ttp run` and the DAGs call them."""

from ttp_pipeline.pipeline.batches import Batch
from ttp_pipeline.pipeline.inputs import conflate_study, refresh_network
from ttp_pipeline.pipeline.month import run_month
from ttp_pipeline.pipeline.run import Run, discard
from ttp_pipeline.pipeline.steps import (
    STEPS,
    clean,
    cleaned_folder,
    cleaned_tables,
    conflate,
    estimate,
    measure,
    publish,
    pull,
    slice_windows,
    solve_batch,
    steps_before,
)
from ttp_pipeline.pipeline.summary import Summary

__all__ = [
    "STEPS",
    "Batch",
    "Run",
    "Summary",
    "clean",
    "cleaned_folder",
    "cleaned_tables",
    "conflate",
    "conflate_study",
    "discard",
    "estimate",
    "measure",
    "publish",
    "pull",
    "refresh_network",
    "run_month",
    "slice_windows",
    "solve_batch",
    "steps_before",
]
