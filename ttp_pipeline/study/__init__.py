"""The study file: one module per section, and the loader that explains what is wrong with it."""

from ttp_pipeline.study.load import load_study
from ttp_pipeline.study.model import Study

__all__ = ["Study", "load_study"]
