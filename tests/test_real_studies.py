"""The whole line on real inputs, checked against SciPy."""

import pytest

from tests.support.equation_one import check_hour
from tests.support.warehouses import query
from ttp_pipeline.pipeline import run_month
from ttp_pipeline.study import load_study

pytestmark = pytest.mark.real_data


@pytest.mark.parametrize(
    ("name", "month"),
    [
        ("aarhus", "2014-03"),
        pytest.param("england_2013", "2013-04", marks=pytest.mark.extended),
        pytest.param("northwest", "2014-03", marks=pytest.mark.extended),
    ],
)
def test_a_real_morning_peak(real_data, tmp_path, name, month):
    study = load_study(real_data / "studies" / f"{name}.toml", warehouse=tmp_path, workers=1)
    study = study.model_copy(update={"solve": study.solve.model_copy(update={"hours": (8,)})})
    summary = run_month(study, month)

    assert summary.solved_pairs >= 95
    assert check_hour(tmp_path, month, 8, study.timezone) == summary.solved_pairs * 6 * 2
    test_error_s = {error.method: error.test_error_s for error in summary.errors}
    assert test_error_s["exact"] < test_error_s["mean_fastest"]
    assert query(tmp_path, "SELECT avg(measured_share) FROM paths").iloc[0, 0] >= 0.85
