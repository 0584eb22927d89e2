"""`[collect]`: the live feed to poll, and how."""

import re
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from ttp_pipeline.study.section import Location, Section


class CollectSettings(Section):
    url: Location | None = Field(default=None, repr=False)
    """The live feed. `${NAME}` stands for a secret. Only the address's host is ever shown."""
    headers: dict[str, str] = Field(default_factory=dict, repr=False)
    """Sent to the feed's server alone, such as `{ AccountKey = "${FEED_KEY}" }`."""
    every_s: float = Field(default=300, ge=1, le=86_400, strict=True)
    """The time between polls."""
    archive: Location | None = None
    """A folder or `s3://bucket/prefix`. By default `_archive` in the warehouse."""
    dated_by: Literal["feed", "poll"] = "feed"
    """`poll` is for a feed that gives no time of its own."""
    offset_parameter: str | None = None
    """For a feed in pages: the query parameter that takes the number of rows to skip, such as `$skip`."""
    page_parameter: str | None = None
    """Or the one that takes a page's number. It starts at 1, or at its value in `url`."""
    next_key: str | None = None
    """Or the JSON key that holds the next page's address, such as `next` or `links.next`."""
    stale_after_minutes: float = Field(default=60, gt=0, le=100_000, strict=True)
    """A feed whose readings are this old, or have not changed for so long, has stopped or frozen."""
    max_reply_mb: float = Field(default=500, gt=0, strict=True)
    """The largest reply, or page, that is downloaded."""
    keep_unreadable_mb: float = Field(default=500, ge=0, strict=True)
    """How much space the replies that could not be read may take, all together."""

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        if url is not None and not re.match(r"(?i)https?://|\$\{\w+\}", url):
            raise ValueError("give an http(s) address, or ${NAME} for a variable that holds one")
        return url

    @field_validator("headers")
    @classmethod
    def _are_named_as_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        if not all(re.fullmatch(r"[\w.-]+", name, re.ASCII) for name in headers):
            raise ValueError("a header's name has only letters, digits and hyphens")
        return headers

    @model_validator(mode="after")
    def _pages_one_way(self) -> Self:
        if sum(map(bool, (self.offset_parameter, self.page_parameter, self.next_key))) > 1:
            raise ValueError("give only one of `offset_parameter`, `page_parameter` and `next_key`")
        return self


def shown_address(location: str) -> str:
    """Of an address only the scheme and host, since its path may be a secret too. Any other location as it is."""
    if not re.match(r"(?i)https?://", location):
        return location.partition("}")[0] + "}" if location.startswith("${") else location
    try:
        parts = urlsplit(location)
        return f"{parts.scheme}://{parts.hostname}{f':{parts.port}' if parts.port else ''}"
    except ValueError:
        return "the feed's address"
