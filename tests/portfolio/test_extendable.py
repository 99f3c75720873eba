import numpy as np
import pytest
from pyscipopt import Model, quicksum

from scipplugin.portfolio.extendable import sparse_portfolio_model
from tests.portfolio.reference import (
    FORMS,
    assert_optimal,
    enumerated_cost,
    random_case,
    with_features,
)


def all_signs(n):
    return 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("features", [[], ["short", "track"]])
def test_sectors_and_turnover_against_enumeration(form, features):
    case = with_features(random_case(11, form, 5, 3), features, seed=0)
    sector, before = np.array([0, 0, 1, 1, 0]), np.array([0.2, 0.1, 0.3, 0.2, 0.2])
    problem = sparse_portfolio_model(**case)
    model, weights = problem.model, problem.weights
    free = enumerated_cost(case)
    assert_optimal(problem.solve(), case, free)

    model.freeTransform()
    model.addCons(quicksum(weights[i] for i in np.flatnonzero(sector)) <= 0.35)
    trades = [model.addVar() for _ in weights]
    for trade, weight, old in zip(trades, weights, before.tolist(), strict=True):
        model.addCons(trade >= weight - old)
        model.addCons(trade >= old - weight)
    model.addCons(quicksum(trades) <= 0.95)
    rows = np.vstack([sector, all_signs(5)]), np.append(0.35, 0.95 + all_signs(5) @ before)
    expected, result = enumerated_cost(case, rows), problem.solve()
    assert free + 1e-3 < expected < np.inf
    assert_optimal(result, case, expected)
    assert (rows[0] @ result.weights <= rows[1] + 1e-6).all()


def test_binaries_progress_and_infeasibility():
    problem = sparse_portfolio_model(None, 1e-6 * np.diag([1, 3, 9]), 2, names=["a", "b", "c"])
    problem.model.addCons(problem.z[0] + problem.z[1] <= 1)
    states = []
    result = problem.solve(progress=states.append)
    assert result.holdings == pytest.approx({"a": 0.9, "c": 0.1}, abs=2e-3)
    assert problem.model.getVal(problem.weights[0]) == pytest.approx(result.weights[0])
    reported = len(states)
    assert reported > 0
    problem.model.freeTransform()
    problem.model.addCons(problem.weights[0] >= 2)
    result = problem.solve()
    assert (result.status, result.weights, len(states)) == ("infeasible", None, reported)
    assert "model's constraints" in result.reason


def test_the_objective_is_kept():
    problem = sparse_portfolio_model([1, 2], np.eye(2), 1)
    problem.model.setObjective(problem.weights[0])
    with pytest.raises(ValueError, match="objective"):
        problem.solve()


def test_the_written_model_is_complete(tmp_path):
    case = with_features(random_case(3, "max_variance", 5, 2), ["track"], seed=0)
    problem = sparse_portfolio_model(**case)
    problem.model.writeProblem(str(tmp_path / "portfolio.lp"), verbose=False)
    copy = Model()
    copy.hideOutput()
    copy.readProblem(str(tmp_path / "portfolio.lp"))
    copy.optimize()
    values = {variable.name: copy.getVal(variable) for variable in copy.getVars()}
    weights = [values[weight.name] for weight in problem.weights]
    assert case["mean"] @ weights == pytest.approx(-enumerated_cost(case), rel=1e-4)
