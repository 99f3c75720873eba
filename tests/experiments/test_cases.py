import numpy as np
import pytest
from pyscipopt import quicksum

from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.experiments.cases.agreement import contradictions
from scipplugin.experiments.cases.base import Limits, Method
from scipplugin.experiments.cases.cone_portfolio import cone_portfolio
from scipplugin.experiments.cases.cvxpy import GOALS, CvxpyCase
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.cases.models import ModelCase, written_model
from scipplugin.experiments.cases.portfolios import PortfolioCase
from scipplugin.experiments.cases.robust import CounterpartCase, worst_case_of
from scipplugin.experiments.cases.variants import (
    FewNamesCase,
    LongShortCase,
    TrackingCase,
    shortfall_model,
)
from scipplugin.experiments.portfolios import sampled_market
from scipplugin.experiments.robust import robust_instance
from scipplugin.files.models.read import read_model
from scipplugin.handler.solving import new_model

LIMITS = Limits(60.0, 1e-5)
CASES = {
    "balls": lambda: generated_case("single-8", None, 1),
    "portfolio": lambda: generated_case("assets-8", 3, 1),
    "pca": lambda: generated_case("noise-4", 2, 1),
    "model": lambda: written_model(generated_case("single-8", None, 2)),
    "counterpart": lambda: CounterpartCase(robust_instance(8, 2, 3, 1)),
    "worst case": lambda: worst_case_of(robust_instance(10, 2, 3, 1), 1),
    "facility": lambda: generated_case("capacitated-2", None, 1),
    "long-short": lambda: LongShortCase("held", 4, 1),
    "few names": lambda: FewNamesCase(*sampled_market(7, 5, 1), 2),
}


@pytest.mark.parametrize("kind", CASES)
def test_all_forms_of_a_case_agree(kind):
    case = CASES[kind]()
    outcomes = {form: case.solve(Method(form), LIMITS) for form in ("handler", *case.baselines)}
    assert contradictions(outcomes) == []
    for outcome in outcomes.values():
        assert outcome.status == "optimal"
        assert outcome.maximise == outcomes["plain"].maximise
        assert outcome.value == pytest.approx(outcomes["plain"].value, rel=1e-4)


def test_a_users_own_model_has_the_optimum_of_the_whole_call():
    for case in (
        CASES["portfolio"](),
        PortfolioCase(*sampled_market(8, 30, 0), 3, None, 0.12, 0.3),
    ):
        whole, attached = (case.solve(Method(form), LIMITS) for form in ("handler", "attached"))
        assert attached.value == pytest.approx(whole.value, rel=1e-4)


def test_the_naive_tracker_is_feasible_and_no_better_than_the_optimum():
    naive, best = (TrackingCase(4, 2, 2).solve(Method(form), LIMITS) for form in ("naive", "plain"))
    assert best.bound * (1 - 1e-5) <= naive.value < 5 * best.value
    assert TrackingCase(4, 4, 2).solve(Method("naive"), LIMITS).value == pytest.approx(0, abs=1e-9)


def test_the_shortfall_model_has_the_published_optimum(data_folder):
    data = cone_portfolio(read_model(data_folder / "models" / "classical_20_0.lp"))
    case = ModelCase.from_model(shortfall_model(data.mean, data.covariance, 10))
    assert case.solve(Method("plain"), LIMITS).value == pytest.approx(-1.0904895, rel=1e-5)


def test_facility_location_is_priced_out_with_no_lp():
    case = generated_case("capacitated-20", None, 1)
    built = case.build("handler", DEFAULT_CUTS)
    outcome = built.solve(LIMITS.seconds, LIMITS.gap)
    assert outcome.status == "optimal" and built.model.getNTotalNodes() == 0 < outcome.nodes < 100


@pytest.mark.parametrize("goal", GOALS)
def test_cvxpys_two_solvers_agree_and_their_bounds_have_the_models_sign(goal):
    pytest.importorskip("cvxpy")
    ours, plain = (CvxpyCase(goal, 5, 2, 0).solve(Method(f), LIMITS) for f in ("handler", "plain"))
    assert [ours.value, ours.bound, plain.bound] == pytest.approx([plain.value] * 3, rel=1e-3)


def test_the_root_bound_is_noted_before_the_search_closes_it():
    outcome = generated_case("noise-5", 3, 1).solve(Method("plain"), LIMITS)
    assert outcome.nodes > 1
    assert outcome.root_bound > 1.01 * outcome.bound


def test_building_counts_against_the_limit():
    outcome = generated_case("sites-10", None, 0).solve(Method("plain"), Limits(1e-6, 0))
    assert (outcome.status, outcome.nodes, outcome.bound) == ("time_limit", 0, None)


@pytest.mark.parametrize(("name", "k"), [("ring-5", None), ("noise-5", None), ("assets-5", 6)])
def test_bad_names_are_refused(name, k):
    with pytest.raises(ValueError, match=name):
        generated_case(name, k, 0)


def cone_model(mean, factor):
    model = new_model("cone")
    y = [model.addVar(obj=-each) for each in mean]
    z = [model.addVar(vtype="I") for _ in mean]
    w = [model.addVar(lb=None) for _ in factor]
    radius = model.addVar()
    for weight, switch in zip(y, z, strict=True):
        model.addCons(weight <= switch)
        model.addCons(switch <= 1)
    for exposure, row in zip(w, factor, strict=True):
        model.addCons(
            quicksum(c * weight for c, weight in zip(row, y, strict=True)) == 2 * exposure
        )
    model.addCons(quicksum(y) == 1)
    model.addCons(quicksum(z) <= 2)
    model.addCons(-radius == -0.5)
    model.addCons(quicksum(exposure**2 for exposure in w) <= radius**2)
    return model, y


def test_a_portfolio_is_recovered_from_its_cone_or_refused():
    mean, factor = [0.1, 0.3, 0.2], np.array([[1.0, 0.5, 0.0], [0.2, 0.0, 0.7]])
    model, y = cone_model(mean, factor)
    case = cone_portfolio(model)
    assert (case.mean.tolist(), case.k, case.max_variance) == (mean, 2, 0.25)
    assert case.covariance == pytest.approx(factor.T @ factor / 4)
    model.addCons(y[0] <= 0.5)
    with pytest.raises(ValueError, match="not a long-only portfolio"):
        cone_portfolio(model)
