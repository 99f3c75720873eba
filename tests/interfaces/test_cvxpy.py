import itertools
import pickle

import numpy as np
import pytest

from scipplugin.detect.strengthen import strengthen
from tests.detect.portfolios import AVERSION, TOP, Portfolio

cp = pytest.importorskip("cvxpy")
from scipplugin.interfaces.cvxpy import Solver  # noqa: E402

PORTFOLIOS = {aim: Portfolio(aim) for aim in ("cap", "variance", "deviation")}
VARIANCES = {
    "quad_form": lambda w, factor: cp.quad_form(w, factor.T @ factor),
    "sum_squares": lambda w, factor: cp.sum_squares(factor @ w),
    "square": lambda w, factor: cp.sum(cp.square(factor @ w)),
}


def build(portfolio, spelling, wealth=1.0):
    mean, matrix, _ = portfolio.data
    factor = np.linalg.cholesky(matrix).T
    w, z = cp.Variable(portfolio.size), cp.Variable(portfolio.size, boolean=True)
    rows = [cp.sum(w) == wealth, cp.abs(w) <= wealth * TOP * z, cp.sum(z) <= portfolio.k]
    power = 1 if spelling == "norm" else 2
    risk = cp.norm(factor @ w) if power == 1 else VARIANCES[spelling](w, factor)
    if portfolio.aim == "cap":
        rows.append(risk <= (wealth * portfolio.cap**0.5) ** power)
    penalty = (
        AVERSION[portfolio.aim] * wealth ** (1 - power) * risk if portfolio.aim != "cap" else 0
    )
    return cp.Problem(cp.Maximize(mean @ w - penalty + 1), rows), w


@pytest.mark.parametrize(
    ("aim", "spelling", "wealth"),
    [
        *(("variance", spelling, 1.0) for spelling in VARIANCES),
        ("variance", "quad_form", 1e6),
        ("cap", "quad_form", 1.0),
        ("cap", "quad_form", 1e-2),
        ("cap", "norm", 1.0),
        ("deviation", "norm", 1.0),
    ],
)
def test_the_usual_models_have_the_optimum_of_enumeration(aim, spelling, wealth):
    portfolio = PORTFOLIOS[aim]
    problem, w = build(portfolio, spelling, wealth)

    problem.solve(solver=Solver())

    assert problem.status == "optimal"
    assert portfolio.value(w.value / wealth) == pytest.approx(portfolio.optimum, rel=1e-4)
    assert problem.solution.opt_val == pytest.approx(problem.value)
    extra = problem.solver_stats.extra_stats
    assert not extra["report"].skipped
    assert extra["statistics"][0].nodes > 0


@pytest.mark.parametrize("spelling", ["quad_form", "sum_squares", "norm"])
def test_the_model_of_cvxpys_own_interface_is_recognised(spelling):
    problem, _ = build(PORTFOLIOS["cap"], spelling)
    models = []

    class Recording(cp.reductions.solvers.conic_solvers.scip_conif.SCIP):
        def name(self):
            return "RECORDING"

        def _solve(self, model, *_):
            models.append(model)
            raise InterruptedError

    with pytest.raises(InterruptedError):
        problem.solve(solver=Recording())
    [model] = models
    [entry] = strengthen(model).strengthened
    assert (entry.variables, entry.switched, entry.cone) == (6, 6, spelling == "norm")


def test_a_limit_gives_the_incumbent_or_says_that_there_is_none():
    portfolio = Portfolio("variance", size=30, k=8)
    problem, w = build(portfolio, "quad_form")
    with pytest.raises(cp.SolverError, match="'timelimit' before it found a solution"):
        problem.solve(solver=Solver(), scip_params={"limits/time": 0})

    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Solver(cuts=()), **{"limits/solutions": 1})

    assert problem.status == "optimal_inaccurate"
    assert problem.solver_stats.extra_stats["scip_status"] == "sollimit"
    assert problem.value == pytest.approx(portfolio.value(w.value) + 1)


def test_infeasible_and_unbounded_problems():
    x, z = cp.Variable(2, nonneg=True), cp.Variable(2, boolean=True)
    ball = [cp.sum_squares(x) <= 1, x <= z]
    for rows in ([*ball, cp.sum(x) >= 2], [*ball, 0 * z[0] >= 1]):
        assert cp.Problem(cp.Maximize(x[0]), rows).solve(solver=Solver()) == -np.inf
    problem = cp.Problem(cp.Maximize(cp.Variable() + x[0]), ball)
    assert problem.solve(solver=Solver()) == np.inf


def test_bounds_integers_and_parameters():
    n, x = cp.Variable(integer=True, bounds=[-4, 3]), cp.Variable(bounds=[-1, 0.5])
    target = cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.square(n - target) - x))
    for target.value, nearest in ((1.4, 1), (7, 3), (-9, -4)):
        problem.solve(solver="SCIPPLUGIN")
        assert (n.value, x.value) == pytest.approx((nearest, 0.5))


def test_a_continuous_problem_keeps_its_duals():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(3 * x[0] + x[1]), [x[0] + x[1] >= 1, x[0] - x[1] >= 0])
    problem.solve(solver=Solver())
    assert [row.dual_value for row in problem.constraints] == pytest.approx([2, 1])


def test_bad_options_are_named():
    problem, _ = build(PORTFOLIOS["cap"], "norm")
    with pytest.raises(KeyError, match="did you mean 'limits/time'"):
        problem.solve(solver=Solver(), scip_params={"limit/time": 1})
    with pytest.raises(ValueError, match="'limits/time' cannot be 'soon'"):
        problem.solve(solver=Solver(), scip_params={"limits/time": "soon"})
    with pytest.raises(ValueError, match="the families are"):
        Solver(cuts=["gomory"])


def least_variance(matrix, k):
    from scipplugin.portfolio.sparse import sparse_portfolio

    return sparse_portfolio(np.zeros(len(matrix)), matrix, k).variance


def test_pyportfolioopt_with_a_limit_on_holdings():
    pypfopt = pytest.importorskip("pypfopt")
    mean, matrix, _ = Portfolio("cap", size=12).data
    frontier = pypfopt.EfficientFrontier(mean, matrix, solver=Solver())
    z = cp.Variable(12, boolean=True)
    frontier.add_constraint(lambda w: w <= z)
    frontier.add_constraint(lambda w: cp.sum(z) <= 3)

    frontier.min_volatility()

    w = frontier.weights
    assert w @ matrix @ w == pytest.approx(least_variance(matrix, 3), rel=1e-4)
    assert frontier._opt.solver_stats.extra_stats["report"].strengthened[0].switched == 12


def test_skfolio_with_a_limit_on_holdings():
    optimization = pytest.importorskip("skfolio.optimization")
    mean, matrix, _ = Portfolio("cap", size=12).data
    returns = np.random.default_rng(0).multivariate_normal(mean / 252, matrix / 252, 300)
    estimator = optimization.MeanRisk(cardinality=3, solver=Solver(), save_problem=True)

    fitted = pickle.loads(pickle.dumps(estimator)).fit(returns)

    w, sample = fitted.weights_, np.cov(returns.T)
    assert w @ sample @ w == pytest.approx(least_variance(sample, 3), rel=1e-4)
    assert fitted.problem_.solver_stats.extra_stats["report"].strengthened[0].switched == 12


def test_skfolios_sharpe_ratio_has_the_optimum_of_enumeration():
    optimization = pytest.importorskip("skfolio.optimization")
    mean, matrix, _ = Portfolio("cap", size=30).data
    returns = np.random.default_rng(0).multivariate_normal(mean / 84, matrix / 252, 500)
    aim = optimization.ObjectiveFunction.MAXIMIZE_RATIO

    w = optimization.MeanRisk(aim, cardinality=2, solver=Solver()).fit(returns).weights_

    mean, sample = returns.mean(axis=0), np.cov(returns.T)
    best = (mean / sample.diagonal() ** 0.5).max()
    for pair in map(list, itertools.combinations(range(30), 2)):
        tangent = np.linalg.solve(sample[np.ix_(pair, pair)], mean[pair])
        if (tangent > 0).all():
            best = max(best, (mean[pair] @ tangent) ** 0.5)
    assert mean @ w / (w @ sample @ w) ** 0.5 == pytest.approx(best, rel=1e-4)
