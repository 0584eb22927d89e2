"""The one reader of users' tables, in any ordinary spelling."""

from ttp_pipeline.tables.columns import Column

__all__ = ["Column"]
