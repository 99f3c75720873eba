from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from scipplugin.portfolio import frontier as module
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.frontier import portfolio_frontier
from tests.portfolio.reference import convex_cost, enumerated_cost, random_case, with_features

CASE = random_case(2, "least_variance", n=5, k=2, buy_in=True)


def test_the_points_span_the_frontier():
    seen = []
    frontier = portfolio_frontier(**CASE, points=4, on_point=seen.append)
    assert seen == frontier.points
    assert frontier.points[0].variance == pytest.approx(enumerated_cost(CASE), rel=1e-4)
    assert frontier.min_returns[-1] == pytest.approx(-enumerated_cost(CASE | {"max_variance": 99}))
    for floor, point in zip(frontier.min_returns, frontier.points, strict=True):
        expected = enumerated_cost(CASE | {"min_return": floor - 1e-7})
        assert (point.status, point.variance) == ("optimal", pytest.approx(expected, rel=1e-4))
    assert len(str(frontier).splitlines()) == 5

    curve = zip(frontier.unlimited_returns[:-1:10], frontier.unlimited_variances[::10], strict=True)
    for floor, variance in curve:
        relaxed = checked_problem(**CASE | {"min_weight": 0, "min_return": floor})
        assert variance == pytest.approx(convex_cost(relaxed, np.arange(5)), rel=1e-6)


def test_an_executor_gives_the_same_points():
    with ThreadPoolExecutor(1) as executor:
        shared = portfolio_frontier(**CASE, points=3, executor=executor)
    alone = portfolio_frontier(**CASE, points=3)
    assert [p.variance for p in shared.points] == [p.variance for p in alone.points]


def test_an_interruption_keeps_the_points_so_far(monkeypatch):
    solve = module.solve_problem

    def interrupted_under_a_floor(problem, **options):
        result = solve(problem, **options)
        return result if problem.min_return is None else replace(result, status="interrupted")

    monkeypatch.setattr(module, "solve_problem", interrupted_under_a_floor)
    frontier = portfolio_frontier(**CASE, points=5)
    assert [point.status for point in frontier.points] == ["optimal", "interrupted"]
    assert len(frontier.min_returns) == 2


def test_ctrl_c_keeps_the_points_that_workers_have_finished():
    class Stuck(Future):
        def result(self):
            raise KeyboardInterrupt

    class SkipsSome(Executor):
        futures = ()

        def submit(self, function, task):
            future = Stuck() if len(self.futures) in (1, 3) else Future()
            if not isinstance(future, Stuck):
                future.set_result(function(task))
            self.futures += (future,)
            return future

    executor = SkipsSome()
    partial = portfolio_frontier(**CASE, points=5, executor=executor)
    whole = portfolio_frontier(**CASE, points=5)
    assert (partial.interrupted, whole.interrupted) == (True, False)
    assert partial.min_returns == pytest.approx(whole.min_returns[[0, 1, 3]])
    assert [p.variance for p in partial.points] == [whole.points[i].variance for i in (0, 1, 3)]
    assert executor.futures[3].cancelled()


def test_a_frontier_with_short_sales_and_an_index():
    case = with_features(random_case(2, "least_variance", 5, 3), ["short", "track"], seed=0)
    frontier = portfolio_frontier(**case, points=3)
    assert frontier.min_returns[-1] == pytest.approx(-enumerated_cost(case | {"max_variance": 99}))
    assert frontier.unlimited_returns[-1] >= frontier.min_returns[-1] - 1e-9
    expected = enumerated_cost(case | {"min_return": frontier.min_returns[1]})
    assert frontier.points[1].variance == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ValueError, match="needs expected returns"):
        portfolio_frontier(**case | {"mean": None})


def test_an_empty_frontier_says_why():
    frontier = portfolio_frontier([1, 2], np.eye(2), 1, max_weight=0.6)
    assert len(frontier.points) == 1
    assert "add up to at most 0.6" in str(frontier)
