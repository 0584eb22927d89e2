"""What every section of the study file shares."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A table of the study file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Use an IANA name such as Europe/London") from None
    return name


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMany = BeforeValidator(_as_list)
TimeZone = Annotated[str, AfterValidator(_known_zone)]
Location = Annotated[str, Field(min_length=1)]
"""A path relative to the study file, a glob or a URL, as written."""
Share = Annotated[float, Field(ge=0, le=1)]
