import io
from collections import Counter

import pytest
import shapely

from tests.support.datex import point, publication, site_table
from tests.support.feed_files import source
from ttp_pipeline.sources.feeds.datex2.bison_fute import is_site_list, read_site_list
from ttp_pipeline.sources.feeds.datex2.sites import read_sites
from ttp_pipeline.sources.tables.containers import Part


def part(content):
    return Part("sites", lambda: io.BytesIO(content))


def places(rows):
    shapes = shapely.from_wkt(rows["geometry"].to_pylist())
    return dict(
        zip(
            rows["link_id"].to_pylist(),
            (shapely.get_coordinates(each).round(3).tolist() for each in shapes),
            strict=True,
        )
    )


def leg(index, start, end):
    ends = f"<linearCoordinatesStartPoint>{point(start, 52)}</linearCoordinatesStartPoint>"
    ends += f"<linearCoordinatesEndPoint>{point(end, 52)}</linearCoordinatesEndPoint>"
    display = "<locationForDisplay><latitude>52</latitude><longitude>9</longitude></locationForDisplay>"
    return (
        f'<locationContainedInItinerary index="{index}"><location>{display}<lengthAffected>700</lengthAffected>'
        f"{ends if start else ''}</location></locationContainedInItinerary>"
    )


def test_a_section_runs_through_its_legs_in_order_and_needs_both_ends():
    rows = read_sites(
        part(site_table(whole=leg(1, 5.01, 5.02) + leg(0, 5, 5.01), short=leg(0, 5, 5.01) + leg(1, 0, 0)))
    )
    assert places(rows) == {"whole": [[5, 52], [5.01, 52], [5.02, 52]], "short": []}
    assert rows["length_m"].to_pylist() == [1400, 1400]


def test_version_1_has_to_before_from_in_a_location_within_a_location():
    inner = f"<predefinedLocation><to>{point(-1, 53)}</to><from>{point(-2, 52)}</from></predefinedLocation>"
    table = f'<predefinedLocation id="S1">{inner}</predefinedLocation>'
    assert places(read_sites(part(publication(f"<predefinedLocationSet>{table}</predefinedLocationSet>")))) == {
        "S1": [[-2, 52], [-1, 53]]
    }


@pytest.mark.parametrize(
    ("attributes", "numbers"),
    [
        ('srsName="http://www.opengis.net/gml/srs/epsg.xml#32633"', "500000 6651411 500000 6652525"),
        ('srsName="WGS 84"', "60 15 60.01 15"),
        ('srsDimension="3"', "60 15 7 60.01 15 9"),
    ],
)
def test_a_gml_line_has_the_easting_or_the_latitude_first(attributes, numbers):
    line = f"<location><gmlLineString {attributes}><posList>{numbers}</posList></gmlLineString></location>"
    table = publication(f'<predefinedLocationReference id="7">{line}</predefinedLocationReference>')
    assert places(read_sites(part(table))) == {"7": [[15, 60], [15, 60.01]]}


def test_a_detector_has_a_point_and_a_direction():
    site = f"<measurementSide>southBound</measurementSide><pointByCoordinates>{point(5, 52)}</pointByCoordinates>"
    (row,) = read_sites(part(site_table(a=site))).to_pylist()
    assert (row["geometry"], row["direction"]) == ("POINT (5.0 52.0)", "southBound")


def test_bison_futes_rows_lack_a_column_that_their_header_names(tmp_path):
    content = (
        b"code_pme;code_insee_commune;axe;pr_debut;sens_cardinal;x_deb;y_deb;x_fin;y_fin;code\n"
        b"right;A1;1PR2D;SUD_NORD;700000;6600000;700000;6601111;x\n"
        b"left;A1;1PR2G;NORD_SUD;700000;6600000;700000;6601111;x\n"
        b"loop;A1;1PR2D;EST_OUEST;700000;6600000;;;x\n"
        b"typo;A1;1PR2D;SUD_NORD;70o000;6600000;700000;6601111;x\n"
    )
    assert is_site_list(part(content))
    rows = read_site_list(source(tmp_path, content), Counter())
    assert places(rows[:3]) == {"right": [[3, 46.5], [3, 46.51]], "left": [[3, 46.51], [3, 46.5]], "loop": [[3, 46.5]]}
    assert (rows["direction"][2].as_py(), rows["geometry"][3].as_py()[:10]) == ("W", "(x_deb nan")
