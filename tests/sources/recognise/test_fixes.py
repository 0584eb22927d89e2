import pandas as pd

from tests.support.fixes import drive, gpx_text
from ttp_pipeline.sources.recognise import recognise_study

FIXES = pd.concat([drive(f"van{number}", range(number, 3000, 300)) for number in range(3)])


def test_a_fleets_columns_are_named_and_its_area_becomes_the_map(tmp_path):
    names = {"vehicle_id": "Taxi No", "time": "gps_time", "lon": "Longitude", "lat": "Latitude"}
    FIXES.rename(columns=names).assign(speed=30, occupied=1, fare_id=7).to_csv(tmp_path / "log.csv", index=False)
    draft = recognise_study([tmp_path / "log.csv"], tmp_path)

    assert (draft.values["traffic.format"], draft.month) == ("traces", "2024-03")
    columns = {key.rpartition(".")[2]: value for key, value in draft.values.items() if ".columns." in key}
    assert columns == names | {"trip_id": "fare_id", "is_in_service": "occupied"}
    west, south, east, north = draft.values["network.bbox"]
    assert FIXES.lon.between(west, east).all()
    assert south < 53.8 < north < south + 0.1


def test_gpx_files_are_named_by_a_pattern_that_holds_no_vehicle(tmp_path):
    for name, own in FIXES.groupby("vehicle_id"):
        (tmp_path / f"{name}.gpx").write_text(gpx_text({"Track": [own]}))
    values = recognise_study([tmp_path], tmp_path).values
    assert (values["traffic.format"], values["traffic.readings"]) == ("traces", "*.gpx")


def test_devices_that_never_move_are_detectors(tmp_path):
    still = pd.concat([drive(f"loop{number}", [300 * number] * 10, speed_kph=50) for number in range(3)])
    still.rename(columns={"vehicle_id": "device_id"}).to_csv(tmp_path / "log.csv", index=False)
    assert recognise_study([tmp_path / "log.csv"], tmp_path).values["traffic.format"] == "generic"
