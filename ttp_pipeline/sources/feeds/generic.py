"""Our own layout, for any feed that can be saved as a table of links and a table of readings."""

from ttp_pipeline.sources.feeds.format import Format
from ttp_pipeline.sources.tables import Column

_OSM_IDS = (
    Column("osm_from_node", "id", ("osm_from_node", "osm_start_node_id"), required=False),
    Column("osm_to_node", "id", ("osm_to_node", "osm_end_node_id"), required=False, goes_with=("osm_from_node",)),
    Column("osm_way_id", "id", required=False),
)
_LINK_ID = Column("link_id", "id", instead=("osm_from_node",))
_OTHER_MEASURES = ("speed_kph", "speed_mph", "speed_mps", "travel_time_minutes", "speed_low_kph")

FORMAT = Format(
    name="generic",
    credit="Journey times supplied with the study.",
    default_links=("links.csv",),
    default_readings=("readings-{year}-{month}.*",),
    link_columns=(
        _LINK_ID,
        *(
            Column(name, "number", instead=("geometry", "lon", "osm_from_node"))
            for name in ("from_lon", "from_lat", "to_lon", "to_lat")
        ),
        Column("geometry", headers=("geometry", "wkt", "geom"), required=False),
        Column("lon", "number", ("lon", "longitude", "lng"), required=False),
        Column(
            "lat", "number", ("lat", "latitude"), required=False, goes_with=("lon",), instead=("from_lon", "geometry")
        ),
        Column("direction", "id", ("direction", "dir", "heading", "bearing"), required=False),
        Column("heading_deg", "number", required=False),
        *_OSM_IDS,
        *(Column(name, "number", required=False) for name in ("length_m", "length_km", "length_miles")),
        Column("road", "id", required=False),
    ),
    reading_columns=(
        _LINK_ID,
        Column("time"),
        Column("date", required=False),
        Column("travel_time_s", "number", instead=_OTHER_MEASURES),
        *(Column(name, "number", required=False) for name in _OTHER_MEASURES),
        Column("speed_high_kph", "number", required=False, goes_with=("speed_low_kph",)),
        Column("direction", "id", ("direction", "dir"), required=False),
        Column("samples", "number", required=False),
        Column("is_observed", "score", required=False),
        Column("is_imputed", "flag", required=False),
        Column("observed_percent", "number", ("observed_percent", "% Observed"), required=False, unit_sign="%"),
        *_OSM_IDS,
    ),
    units="travel_time_s in seconds, else a speed; speeds and lengths in the units that their names give",
)
