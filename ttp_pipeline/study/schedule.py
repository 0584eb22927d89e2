"""`[schedule]`: when the monthly DAG runs."""

from pydantic import Field

from ttp_pipeline.study.section import Section


class ScheduleSettings(Section):
    day: int = Field(default=5, ge=1, le=28, strict=True)
