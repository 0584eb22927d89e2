"""`[conflate]`: how links are matched to roads."""

from ttp_pipeline.study.section import Location, Section


class ConflateSettings(Section):
    overrides: Location | None = None
