"""Invented DATEX II replies in the publishers' layouts, and studies that collect them."""

import duckdb

from tests.support.loopback import study_with
from ttp_pipeline.months import Month
from ttp_pipeline.sources.archive.month import month_file
from ttp_pipeline.sources.archive.store import Archive

XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
AT = "2024-03-05T08:00:00Z"


def publication(records, kind="MeasuredData", version="2/2_0"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><d2LogicalModel xmlns="http://datex2.eu/schema/{version}" {XSI}>'
        f'<payloadPublication xsi:type="{kind}Publication"><publicationTime>2024-03-05T08:20:00Z</publicationTime>'
        f"{records}</payloadPublication></d2LogicalModel>"
    ).encode()


def measurements(site, *basic_data, at=AT):
    values = "".join(
        f'<measuredValue index="{index}"><measuredValue>{each}</measuredValue></measuredValue>'
        for index, each in enumerate(basic_data, 1)
    )
    return (
        f'<siteMeasurements><measurementSiteReference id="{site}" version="1"/>'
        f"<measurementTimeDefault>{at}</measurementTimeDefault>{values}</siteMeasurements>"
    )


def travel_time(seconds):
    return f'<basicData xsi:type="TravelTimeData"><travelTime><duration>{seconds}</duration></travelTime></basicData>'


def speed(kph, vehicles=None, inside=""):
    counted = "" if vehicles is None else f' numberOfInputValuesUsed="{vehicles}"'
    return (
        f'<basicData xsi:type="TrafficSpeed"><averageVehicleSpeed{counted}>{inside}<speed>{kph}</speed>'
        "</averageVehicleSpeed></basicData>"
    )


def flow(per_hour):
    rate = f"<vehicleFlow><vehicleFlowRate>{per_hour}</vehicleFlowRate></vehicleFlow>"
    return f'<basicData xsi:type="TrafficFlow">{rate}</basicData>'


def point(lon, lat):
    return f"<pointCoordinates><latitude>{lat}</latitude><longitude>{lon}</longitude></pointCoordinates>"


def site_table(**records):
    """Each site's content, or the longitude of a section that runs 1 km north."""
    sections = {
        site: each
        if isinstance(each, str)
        else f"<measurementSiteLocation><to>{point(each, 56.009)}</to><from>{point(each, 56)}</from>"
        "</measurementSiteLocation>"
        for site, each in records.items()
    }
    rows = "".join(
        f'<measurementSiteRecord id="{site}">{each}</measurementSiteRecord>' for site, each in sections.items()
    )
    return publication(f"<measurementSiteTable>{rows}</measurementSiteTable>", "MeasurementSiteTable")


def reply(at=AT, **times_s):
    return publication("".join(measurements(site, travel_time(each), at=at) for site, each in times_s.items()))


def collecting_study(folder, server, keys=""):
    """It polls `/feed`, and its table is `/sites`."""
    server.content.setdefault("/sites", site_table(a=10, b=10.1))
    traffic = f'[traffic]\nformat = "datex2"\nlinks = "{server.url}/sites"\n'
    return study_with(folder, f'{traffic}[collect]\nurl = "{server.url}/feed"\n{keys}')


def archived(study, month="2024-03", value="travel_time_s"):
    """A month's rows, as the run is handed them."""
    path = month_file(Archive(study), Month.parse(month)).path
    query = f"SELECT link_id, strftime(time AT TIME ZONE 'UTC', '%d %H:%M'), {value} FROM '{path}' ORDER BY ALL"
    with duckdb.connect() as connection:
        return connection.execute(query).fetchall()
