from pathlib import Path

import pytest

from scipplugin.experiments.portfolios import BASELINE_FORMS, baseline_model, write_samples
from scipplugin.files.assets import read_assets
from scipplugin.relaxation.quadratic import FactorModel
from tests.portfolio.reference import FORMS, enumerated_cost, random_case

INSTANCES = Path(__file__).parents[2] / "instances"


@pytest.mark.parametrize("baseline", BASELINE_FORMS)
@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("risk", ["definite", "singular", "factors"])
def test_baselines_state_the_same_problem(baseline, form, risk):
    case = random_case(5, form, n=4, k=2, rank=2 if risk == "singular" else None)
    if risk == "factors":
        case["covariance"] = FactorModel(case["covariance"][:, :2] / 3, [0.1, 0.2, 0.3, 0.4])
    built = baseline_model(baseline, **case)
    built.model.optimize()
    expected = enumerated_cost(case) * (-1 if form == "max_variance" else 1)
    assert built.objective(built.model.getObjVal()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["assets20.txt", "weekly_prices.csv"])
def test_the_samples_are_what_the_generator_writes(tmp_path, name):
    write_samples(tmp_path)
    written, kept = read_assets(tmp_path / name), read_assets(INSTANCES / name)
    assert written.mean == pytest.approx(kept.mean, rel=1e-4)
    assert written.covariance == pytest.approx(kept.covariance, rel=1e-4)
