"""DATEX II versions 1, 2 and 3: travel times, speeds, and the tables that say where they were measured."""

from ttp_pipeline.sources.feeds import generic
from ttp_pipeline.sources.feeds.datex2.readings import READING_COLUMNS
from ttp_pipeline.sources.feeds.datex2.tables import saved_reply_tables, site_tables
from ttp_pipeline.sources.feeds.format import Format

SIGNATURE = "DATEX II"
"""The header by which `ttp init --from` marks its samples of these files."""

FORMAT = Format(
    name="datex2",
    credit="Journey times from the study's DATEX II feed.",
    signatures=((SIGNATURE,),),
    default_links=("sites.xml*",),
    default_readings=("readings-{year}-{month}*",),
    open_links=site_tables,
    open_readings=saved_reply_tables,
    link_columns=generic.FORMAT.link_columns,
    reading_columns=[column for column in generic.FORMAT.reading_columns if column.name in READING_COLUMNS],
    units="travel times in seconds, speeds in km/h and lengths in metres, as DATEX II lays down",
)
