"""What every section of the study file shares."""

from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A table of the study file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @classmethod
    def as_recorded(cls, keys: dict[str, Any]) -> Self:
        """From a run's record. Not validated again: another release may have known other keys and values."""

        def typed(kind: Any, value: Any) -> Any:
            if isinstance(kind, type) and issubclass(kind, Section):
                return kind.as_recorded(value)
            return tuple(value) if isinstance(value, list) else value

        known = {key: typed(field.annotation, keys[key]) for key, field in cls.model_fields.items() if key in keys}
        return cls.model_construct(**known)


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
