"""A fleet's GPS fixes. There are no links: stretches of the map's roads stand in for them."""

from ttp_pipeline.sources.feeds.format import Format
from ttp_pipeline.sources.tables import Column

FORMAT = Format(
    name="traces",
    credit="Travel times estimated from GPS traces supplied with the study.",
    default_readings=("fixes-{year}-{month}.*",),
    fetch_links=lambda _: [],
    link_columns=(),
    reading_columns=(
        Column("vehicle_id", "id"),
        Column("time", headers=("time", "timestamp", "datetime")),
        Column("date", required=False),
        Column("lon", "number", ("lon", "longitude", "lng", "long"), instead=("geometry",)),
        Column("lat", "number", ("lat", "latitude"), instead=("geometry",)),
        Column("geometry", headers=("geometry", "wkt", "geom"), required=False),
        Column("trip_id", "id", required=False),
        Column("is_in_service", "flag", required=False),
    ),
    units="positions in degrees, unless traffic.crs says otherwise",
)
