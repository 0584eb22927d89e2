"""`[corridors]` and `[demand]`: fixed routes, and how many vehicles make each journey."""

from typing import Self

from pydantic import Field, model_validator

from ttp_pipeline.study.section import Location, Section


class CorridorsSettings(Section):
    file: Location | None = None
    """A table of `corridor_id`, optional `name`, and a directed `geometry`, ends with `via` points, or `link_ids`."""


class DemandSettings(Section):
    file: Location | None = None
    """A table of `pair_id` or `corridor_id`, `hour`, `trips`, and optionally `day_type`."""
    value_of_time: float | None = Field(default=None, ge=0, strict=True)
    """Money per vehicle hour, in any currency. Without it, delay is given in hours alone."""

    @model_validator(mode="after")
    def _has_trips_to_price(self) -> Self:
        if self.value_of_time is not None and self.file is None:
            raise ValueError("value_of_time prices the trips of a demand file. Set file too")
        return self
