import gzip
import io
from statistics import harmonic_mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.datex import AT, XSI, flow, measurements, point, publication, reply, site_table, speed, travel_time
from tests.support.feed_files import clean
from ttp_pipeline.errors import DamagedError, InputError
from ttp_pipeline.sources.feeds.datex2 import stream
from ttp_pipeline.sources.feeds.datex2.readings import read_reply
from ttp_pipeline.sources.tables.containers import Part, unpack


def read(content, breakdowns=None):
    rows, skipped = read_reply(Part("reply.xml", lambda: io.BytesIO(content)), breakdowns or {})
    return [tuple(row.values()) for row in rows.to_pylist()], dict(skipped)


def test_version_1_names_the_link_by_its_reference_and_counts_minus_one_as_missing():
    record = (
        '<elaboratedData id="GUID-{0}"><basicDataValue xsi:type="TravelTimeValue"><time>{1}</time><affectedLocation>'
        "<locationContainedInGroup><predefinedLocationReference>Section{0}</predefinedLocationReference>"
        "</locationContainedInGroup></affectedLocation><travelTime>{2}</travelTime>"
        "<freeFlowTravelTime>70</freeFlowTravelTime></basicDataValue></elaboratedData>"
    )
    content = publication(record.format(1, AT, 90.0) + record.format(2, AT, -1), "ElaboratedData", "1_0/1_0")
    assert read(content) == ([("Section1", AT, 90, None, None), ("Section2", AT, None, None, None)], {})


def test_version_2_in_soap_passes_over_the_reference_value():
    static = f"<extension><basicDataReferenceValue>{travel_time(5)}</basicDataReferenceValue></extension>"
    body = publication(measurements("a", travel_time(61) + static)).partition(b"?>")[2]
    content = (
        b'\n <S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>%b</S:Body></S:Envelope>' % body
    )
    assert read(content)[0] == [("a", AT, 61, None, None)]


def test_version_3_has_prefixes_periods_forecasts_and_parts_of_routes():
    def quantity(site, kind, values, before=""):
        return (
            f'<r:physicalQuantity>{before}<r:pertinentLocation><r:predefinedLocationReference id="{site}"/>'
            f'</r:pertinentLocation><r:basicData xsi:type="r:{kind}"><r:measurementOrCalculationTime><r:period>'
            f"<startOfPeriod>{AT}</startOfPeriod><endOfPeriod>2024-03-05T08:05:00Z</endOfPeriod></r:period>"
            f"</r:measurementOrCalculationTime>{values}</r:basicData></r:physicalQuantity>"
        )

    timed = "<r:travelTime><r:duration>{}</r:duration></r:travelTime>".format
    records = [
        quantity("1", "TravelTimeData", f"<r:_extension><r:part>{timed(7)}</r:part></r:_extension>{timed(120)}"),
        quantity("1", "TrafficStatus", "<r:trafficStatus>heavy</r:trafficStatus>"),
        quantity("1", "TravelTimeData", timed(500), before="<r:forecast>true</r:forecast>"),
        quantity("2", "TravelTimeData", "<r:freeFlowTravelTime><r:duration>9</r:duration></r:freeFlowTravelTime>"),
        '<r:siteMeasurements><r:measurementSiteReference id="3"/><r:physicalQuantity index="1"><r:physicalQuantity>'
        f"<r:basicData>{timed(33)}</r:basicData></r:physicalQuantity></r:physicalQuantity>"
        f"<r:measurementTimeDefault><r:timeValue>{AT}</r:timeValue></r:measurementTimeDefault></r:siteMeasurements>",
    ]
    rows, skipped = read(f'<payload xmlns:r="http://datex2.eu/schema/3/x" {XSI}>{"".join(records)}</payload>'.encode())
    assert [row[:3] for row in rows] == [("1", AT, 120), ("2", AT, None), ("3", AT, 33)]
    assert skipped == {"other_quantity": 1, "forecast": 1}


def test_rows_for_single_vehicles_are_all_averaged_even_if_equal():
    content = publication("".join(measurements("a", travel_time(each)) for each in (60, 60, 60, 100)))
    assert read(content) == ([("a", AT, 70, None, None)], {"averaged_with_others": 3})


def test_marks_of_error_do_not_reach_a_sites_mean():
    lanes = speed(255), speed(-1), speed(0, 0), speed(30, 0), speed(20, inside="<dataError>true</dataError>")
    rows, skipped = read(publication(measurements("a", *lanes, speed("n/a"), speed(80))), {"a": []})
    assert rows == [("a", AT, None, 80, None)]
    assert skipped == {"impossibly_fast": 1, "missing_value": 3, "no_vehicles": 1, "unreadable_value": 1}


classes = st.lists(st.tuples(st.integers(0, 20), st.integers(5, 140)), min_size=3, max_size=3)


@given(st.lists(classes, min_size=1, max_size=4), st.booleans())
def test_each_vehicle_counts_once_with_or_without_a_table(lanes, has_table):
    values, parts, totals = [], [], []
    for lane in lanes:
        count = sum(vehicles for vehicles, _ in lane)
        kph = round(sum(vehicles * each for vehicles, each in lane) / count) if count else -1
        parts += [str(len(values) + at) for at in (1, 2, 3, 5, 6, 7)]
        values += [flow(60 * vehicles) for vehicles, _ in (*lane, (count, 0))]
        values += [speed(each if vehicles else -1, vehicles) for vehicles, each in (*lane, (count, kph))]
        totals += [kph] * count
    (row,), skipped = read(publication(measurements("a", *values)), {"a": parts} if has_table else {})
    assert row[3:] == ((pytest.approx(harmonic_mean(totals)), len(totals)) if totals else (None, None))
    assert 1 + sum(skipped.values()) == len(values)


def test_lanes_without_counts_weigh_by_their_flows():
    (row,), _ = read(publication(measurements("a", flow(900), speed(90), flow(100), speed(10))))
    assert row[3] == pytest.approx(1000 / (900 / 90 + 100 / 10))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("padding", ["", f"<!--{' ' * 70_000}-->"], ids=["first", "late"])
def test_entities_and_outside_references_are_refused(tmp_path, server, encoding, padding):
    (secret := tmp_path / "secret").write_text("42")
    doctype = f'<!DOCTYPE a SYSTEM "{server.url}/dtd" [<!ENTITY x SYSTEM "{secret.as_uri()}">]>'
    body = reply(a="&x;").decode().partition("?>")[2]
    with pytest.raises(InputError, match=r"reply\.xml: it has a DOCTYPE"):
        read(f"{padding}{doctype}{body}".encode(encoding))
    assert not server.seen


def test_the_limits_of_depth_and_size_are_stated(monkeypatch):
    with pytest.raises(InputError, match="over 256 levels deep"):
        read(publication("<a>" * 300 + "</a>" * 300))
    monkeypatch.setattr(stream, "MAX_RECORD_BYTES", 100_000)
    with pytest.raises(InputError, match="within 100,000 bytes"):
        read(publication("<situation/>" * 30_000))
    monkeypatch.setattr(stream, "MAX_XML_BYTES", 100_000)
    with pytest.raises(InputError, match="up to 100,000 bytes"):
        read(reply(**{f"s{number}": 1 for number in range(1000)}))


@given(st.integers(0, len(reply(a=60, b=70)) - 1))
def test_a_reply_cut_anywhere_gives_no_reading(size):
    with pytest.raises(DamagedError):
        read(reply(a=60, b=70)[:size])


def test_saved_replies_are_readings_and_the_table_says_which_indexes_count(tmp_path):
    kinds = ("<lengthCharacteristic/>", "<vehicleType>anyVehicle</vehicleType>")
    described = "".join(
        f'<measurementSpecificCharacteristics index="{index}"><measurementSpecificCharacteristics>'
        "<specificMeasurementValueType>trafficSpeed</specificMeasurementValueType><specificVehicleCharacteristics>"
        f"{kind}</specificVehicleCharacteristics></measurementSpecificCharacteristics></measurementSpecificCharacteristics>"
        for index, kind in enumerate(kinds, 1)
    )
    place = f"<lengthAffected>1000</lengthAffected><from>{point(10, 56)}</from><to>{point(10, 56.009)}</to>"
    whole = gzip.compress(publication(measurements("a", speed(30), speed(60))))
    cleaned = clean(tmp_path, [whole, b"\n", whole[:-20]], links=site_table(a=described + place), format="datex2")
    assert cleaned.unfilled("a") == {"05 08:00": 60}
    assert {"kept": 1, "part_of_a_total": 1, "damaged_reply": 2}.items() <= cleaned.quality["clean"].items()


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "tag"),
    [
        ("england_datex1/fetched-2013-04-23T060921.xml.gz", b"<basicDataValue "),
        ("ndw/trafficspeed.xml.gz", b"<basicData "),
        ("ndw_v3/measurements.xml", b"<roa:basicData "),
        ("bison_fute/qtvDir-trimmed.xml", b"<basicData "),
    ],
)
def test_every_value_of_a_real_reply_is_counted_once(real_data, name, tag):
    part = next(unpack(real_data / "data/live" / name, name))
    rows, skipped = read_reply(part, {})
    assert len(rows) + skipped.total() == part.head(-1).count(tag)
