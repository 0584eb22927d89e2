"""Write links and readings in each publisher's layout. Readings have `link_id`, a UTC `time` and `travel_time_s`."""

import pandas as pd
from pyproj import Transformer

ZONE = "Europe/London"


def _local(readings):
    return readings.time.dt.tz_convert(ZONE).dt.tz_localize(None)


def generic(links, readings):
    return links, readings


def highways_agency(links, readings):
    to_grid = Transformer.from_crs(4326, 27700, always_xy=True).transform
    (start_x, start_y), (end_x, end_y) = (
        to_grid(list(links[f"{end}_lon"]), list(links[f"{end}_lat"])) for end in ("from", "to")
    )
    local = _local(readings)
    return pd.DataFrame(
        {"LinkRef": links.link_id, "LinkDescription": "A1(M) between J1 and J2"}
        | {"StartX": start_x, "StartY": start_y, "EndX": end_x, "EndY": end_y}
    ), pd.DataFrame(
        {
            "LinkRef": readings.link_id,
            "LinkDescription": "A1(M) between J1 and J2",
            "Date": local.dt.strftime("%Y-%m-%d 00:00:00"),
            "TimePeriod": local.dt.hour * 4 + local.dt.minute // 15,
            "AverageJT": readings.travel_time_s,
            "DataQuality": 1,
            "Flow": 20.5,
        }
    )


def tris(links, readings):
    rows = readings.merge(links, on="link_id")
    ending = _local(rows) + pd.Timedelta(minutes=14, seconds=42)
    return None, pd.DataFrame(
        {
            "Local Date": ending.dt.strftime("%Y-%m-%d"),
            " Local Time": ending.dt.strftime("%H:%M:%S"),
            " NTIS Link Number": rows.link_id,
            " NTIS Model Version": "1.00",
            " Link Length": rows.length_m,
            " Start Node Coordinates": rows.from_lat.astype(str) + " ; " + rows.from_lon.astype(str),
            " End Node Coordinates": rows.to_lat.astype(str) + " ; " + rows.to_lon.astype(str),
            " Fused Travel Time": rows.travel_time_s,
            " Quality Index": 15,
        }
    )


def npmrds(links, readings):
    return pd.DataFrame(
        {"tmc": links.link_id, "road": "null", "miles": links.length_m / 1609.344, "timezone_name": ZONE}
        | {"start_latitude": links.from_lat, "start_longitude": links.from_lon}
        | {"end_latitude": links.to_lat, "end_longitude": links.to_lon}
    ), pd.DataFrame(
        {
            "tmc_code": readings.link_id,
            "measurement_tstamp": _local(readings).dt.strftime("%Y-%m-%d %H:%M:%S"),
            "travel_time_seconds": readings.travel_time_s,
        }
    )


def citypulse(links, readings):
    return pd.DataFrame(
        {"POINT_2_LNG": links.to_lon, "POINT_1_LAT": links.from_lat, "POINT_2_LAT": links.to_lat}
        | {"POINT_1_LNG": links.from_lon, "REPORT_ID": links.link_id, "DISTANCE_IN_METERS": links.length_m}
    ), pd.DataFrame(
        {
            "TIMESTAMP": readings.time.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%S"),
            "vehicleCount": 3,
            "avgMeasuredTime": readings.travel_time_s,
            "REPORT_ID": readings.link_id,
        }
    )


LAYOUTS = {layout.__name__: layout for layout in (generic, highways_agency, tris, npmrds, citypulse)}
