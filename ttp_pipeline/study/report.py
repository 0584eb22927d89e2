"""`[report]`: the study's own words in the report. None of it changes a result."""

from ttp_pipeline.study.section import Section


class ReportSettings(Section):
    note: str | None = None
    """Shown above everything else, such as a warning that the data is synthetic."""
    credit: str | None = None
    """Whose feed it is, and under which licence. The default names the format's publisher."""
