import numpy as np
import pytest

from tests.detect.portfolios import AVERSION, TOP, Portfolio

pyo = pytest.importorskip("pyomo.environ")
import scipplugin.interfaces.pyomo  # noqa: E402, F401

Condition = pyo.TerminationCondition


def build(portfolio):
    mean, matrix, _ = portfolio.data
    names = [f"asset {i}" for i in range(portfolio.size)]
    m = pyo.ConcreteModel()
    m.w, m.z = pyo.Var(names), pyo.Var(names, domain=pyo.Binary)
    w = np.array(list(m.w.values()), dtype=object)
    m.budget = pyo.Constraint(expr=sum(w) == 1)
    m.count = pyo.Constraint(expr=sum(m.z.values()) <= portfolio.k)
    m.up = pyo.Constraint(names, rule=lambda m, i: m.w[i] <= TOP * m.z[i])
    m.down = pyo.Constraint(names, rule=lambda m, i: m.w[i] >= -TOP * m.z[i])
    m.variance = pyo.Expression(expr=sum(a * w[i] * w[j] for (i, j), a in np.ndenumerate(matrix)))
    risk = pyo.sqrt(m.variance) if portfolio.aim == "deviation" else m.variance
    if portfolio.aim == "cap":
        m.cap = pyo.Constraint(expr=m.variance <= portfolio.cap)
    gain = mean @ w - AVERSION.get(portfolio.aim, 0) * risk
    m.gain = pyo.Objective(expr=gain + 1, sense=pyo.maximize)
    return m


def weights(m):
    return np.array([w.value for w in m.w.values()])


@pytest.mark.parametrize("aim", ["cap", "variance", "deviation"])
def test_the_usual_models_have_the_optimum_of_enumeration(aim):
    pytest.importorskip("cvxpy")
    portfolio, solver = Portfolio(aim), pyo.SolverFactory("scipplugin")
    m = build(portfolio)

    results = solver.solve(m)

    assert pyo.check_optimal_termination(results)
    assert portfolio.value(weights(m)) == pytest.approx(portfolio.optimum, rel=1e-4)
    bounds = results.problem.lower_bound, results.problem.upper_bound
    assert bounds == pytest.approx([pyo.value(m.gain)] * 2, rel=1e-5)
    [entry] = solver.report.strengthened
    assert (entry.switched, entry.name == "cap") == (6, aim == "cap")
    assert entry.constraint.statistics.nodes > 0


def test_a_solution_can_be_loaded_later():
    portfolio = Portfolio("variance")
    m = build(portfolio)
    m.z["asset 0"].fix(0)
    with pyo.SolverFactory("scipplugin") as solver:
        results = solver.solve(m, load_solutions=False)
    assert m.w["asset 1"].value is None

    m.solutions.load_from(results)

    assert weights(m)[0] == 0
    assert portfolio.value(weights(m)) + 1 == pytest.approx(results.problem.lower_bound)


def test_limits():
    portfolio = Portfolio("variance")
    m, solver = build(portfolio), pyo.SolverFactory("scipplugin", cuts=())
    results = solver.solve(m, timelimit=0)
    assert results.solver.termination_condition == Condition.maxTimeLimit
    assert m.w["asset 0"].value is None

    solver.options["limits/solutions"] = 1
    results = solver.solve(m)
    assert not pyo.check_optimal_termination(results)
    assert portfolio.value(weights(m)) + 1 >= results.problem.lower_bound - 1e-6


def test_infeasible_and_unbounded_models_keep_their_values():
    solver = pyo.SolverFactory("scipplugin")
    m = build(Portfolio("cap"))
    m.one = pyo.Constraint(expr=sum(m.z.values()) <= 1)
    assert solver.solve(m).solver.termination_condition == Condition.infeasible
    m.z.fix(1)
    assert solver.solve(m).solver.termination_condition == Condition.infeasible
    assert m.w["asset 0"].value is None

    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeIntegers, initialize=5)
    m.cost = pyo.Objective(expr=-m.x)
    assert solver.solve(m).solver.termination_condition == Condition.unbounded
    assert m.x.value == 5


def test_other_nonlinear_models_are_left_to_scip():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.1, 5))
    m.cost = pyo.Objective(expr=m.x - 2 * pyo.log(m.x))
    pyo.SolverFactory("scipplugin").solve(m)
    assert m.x.value == pytest.approx(2, abs=1e-2)


def test_bad_input_is_named():
    solver, m = pyo.SolverFactory("scipplugin"), build(Portfolio("cap"))
    with pytest.raises(TypeError, match="create_instance"):
        solver.solve(pyo.AbstractModel())
    with pytest.raises(KeyError, match="did you mean 'limits/gap'"):
        solver.solve(m, options={"limit/gap": 0.1})
    m.second = pyo.Objective(expr=m.variance)
    with pytest.raises(ValueError, match="several active objectives"):
        solver.solve(m)
