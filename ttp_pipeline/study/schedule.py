"""`[schedule]`: when the monthly DAG runs, and how long it waits for late readings."""

from pydantic import Field

from ttp_pipeline.study.section import Section


class ScheduleSettings(Section):
    # Every month has a 28th.
    day: int = Field(default=5, ge=1, le=28, strict=True)
    wait_days: float = Field(default=21, ge=0, le=365, strict=True)
    poll_minutes: float = Field(default=60, gt=0, le=1440, strict=True)
