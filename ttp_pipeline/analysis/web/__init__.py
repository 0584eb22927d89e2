"""What the report and the service's page share: the map, the charts and the styles. Neither loads anything remote."""

from ttp_pipeline.analysis.web.assets import joined, library_script, shared_script, shared_styles
from ttp_pipeline.analysis.web.base_map import base_map
from ttp_pipeline.analysis.web.packed_lines import from_wkb, packed

__all__ = ["base_map", "from_wkb", "joined", "library_script", "packed", "shared_script", "shared_styles"]
