"""`[download]`: how patient a run is with servers. None of it changes a result."""

from pydantic import Field

from ttp_pipeline.study.section import Section


class DownloadSettings(Section):
    timeout_s: float = Field(default=30, gt=0, le=3600, strict=True)
    """How long a server may stay silent, or send under 100 bytes a second."""
    attempts: int = Field(default=5, ge=1, le=20, strict=True)
    """Attempts for each request."""
    backoff_s: float = Field(default=1, ge=0, le=3600, strict=True)
    """The first wait between attempts, which then doubles. After a 429 that names no wait, it is 30 times this."""
    max_wait_s: float = Field(default=300, ge=0, le=86_400, strict=True)
    """The longest wait. If the server asks for more, the download fails."""
    max_size_gb: float = Field(default=20, gt=0, strict=True)
    """The largest file."""
    pause_s: float = Field(default=0.1, ge=0, le=3600, strict=True)
    """The pause between requests to one server. Each 429 lengthens it. For GitHub it is 1 unless set."""
    overpass_memory_mb: int | None = Field(default=None, ge=1, le=1_000_000, strict=True)
    """The memory that an Overpass query may use (its `maxsize`). By default, the server's own limit."""
