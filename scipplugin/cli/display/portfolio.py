"""Portfolios as text, as JSON and as CSV."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin.cli.display.tables import percent, print_table
from scipplugin.files.csv_output import write_csv
from scipplugin.files.errors import counted
from scipplugin.portfolio.frontier import PortfolioFrontier
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult

_NAMED_IN_A_ROW = 3


def request(problem: PortfolioProblem, points: int | None, periods_per_year: float | None) -> str:
    """Say in a sentence what is solved."""
    variance = "variance" if problem.track is None else "variance against the index"
    if points:
        aim = f"{points} portfolios from least {variance} to most return"
    elif problem.max_sharpe:
        aim = f"the greatest Sharpe ratio above a risk-free return of {problem.risk_free:.6g}"
    elif problem.max_variance is not None:
        aim = f"the most return for a {variance} of at most {problem.max_variance:.6g}"
    elif problem.min_return is not None:
        aim = f"the least {variance} for a return of at least {problem.min_return:.6g}"
    else:
        aim = f"the least {variance}"
    size = len(problem.mean)
    limits = [f"at least {problem.min_holdings}"] if problem.min_holdings > 1 else []
    limits += [f"at most {problem.k}"] if problem.k < size else []
    year = " a year" if periods_per_year and aim[-1].isdigit() else ""
    sides = "" if problem.max_short is None else ", long or short"
    holding = f"{' and '.join(limits) or 'any'} of {counted(size, 'asset')}{sides}"
    return f"Seeking {aim}{year}, holding {holding}."


def print_result(result: PortfolioResult, problem: PortfolioProblem, names: Sequence[str]) -> None:
    print(f"\nStatus:     {result.status.replace('_', ' ')}")
    if result.weights is None:
        print(f"Reason:     {result.reason or 'no portfolio was found before the search stopped'}")
        return
    if problem.has_mean:
        print(f"Return:     {result.expected_return:.6g}")
    risk = "Volatility:" if problem.track is None else "Tracking:  "
    print(f"{risk} {result.volatility:.6g} (variance {result.variance:.6g})")
    if problem.max_sharpe or problem.risk_free:
        print(f"Sharpe:     {result.sharpe:.6g}")
    maximised = "ratio" if problem.max_sharpe else "return"
    objective = f"{maximised} is at most" if problem.maximises else "variance is at least"
    print(f"Gap:        {_gap(result) or 'unknown'} (the {objective} {result.bound:.6g})")
    print(f"Search:     {counted(result.nodes, 'node')} in {result.seconds:.2f} s\n")
    means = problem.mean.tolist() if problem.has_mean else [None] * len(names)
    rows = [
        (names[i], percent(weight), means[i], math.sqrt(problem.variances[i]))
        for i, weight in _holdings(result)
    ]
    print_table(["asset", "weight", "return", "volatility"], rows)


def print_frontier(
    frontier: PortfolioFrontier, problem: PortfolioProblem, names: Sequence[str]
) -> None:
    rows = []
    for point in frontier.points:
        held = _holdings(point)
        figures = (point.expected_return, point.volatility, len(held)) if held else (None,) * 3
        largest = ", ".join(f"{names[i]} {weight:.0%}" for i, weight in held[:_NAMED_IN_A_ROW])
        rows.append((*figures, _gap(point), point.status.replace("_", " "), largest))
    print()
    risk = "volatility" if problem.track is None else "tracking"
    print_table(["return", risk, "held", "gap", "status", "largest holdings"], rows)
    if frontier.interrupted:
        print("\nInterrupted: the other points were not solved.")


def problem_json(problem: PortfolioProblem) -> dict[str, Any]:
    stated = ("k", "max_variance", "min_return", "max_sharpe", "risk_free", "min_holdings")
    return {"assets": len(problem.mean)} | {name: getattr(problem, name) for name in stated}


def result_json(result: PortfolioResult, names: Sequence[str]) -> dict[str, Any]:
    figures = ("expected_return", "variance", "volatility", "bound", "gap", "nodes", "seconds")
    return {
        "status": result.status,
        **{figure: getattr(result, figure) for figure in figures},
        "sharpe": result.sharpe,
        "holdings": [{"name": names[i], "index": i, "weight": w} for i, w in _holdings(result)],
        "attainable": result.attainable,
        "reason": result.reason or None,
    }


def frontier_json(frontier: PortfolioFrontier, names: Sequence[str]) -> dict[str, Any]:
    pairs = zip(frontier.min_returns, frontier.points, strict=True)
    return {
        "points": [{"min_return": floor} | result_json(point, names) for floor, point in pairs],
        "interrupted": frontier.interrupted,
        "unlimited_returns": frontier.unlimited_returns,
        "unlimited_variances": frontier.unlimited_variances,
    }


def write_weights(path: Path, results: Sequence[PortfolioResult], names: Sequence[str]) -> None:
    """Write a row for each holding of each portfolio."""
    rows = (
        (number, result.status, result.expected_return, result.volatility, names[i], weight)
        for number, result in enumerate(results, start=1)
        for i, weight in _holdings(result)
    )
    write_csv(
        path, ("portfolio", "status", "expected_return", "volatility", "asset", "weight"), rows
    )


def _holdings(result: PortfolioResult) -> list[tuple[int, float]]:
    weights = np.zeros(0) if result.weights is None else result.weights
    return [(i, float(weights[i])) for i in result.support.tolist()]


def _gap(result: PortfolioResult) -> str | None:
    return percent(result.gap) if result.weights is not None and math.isfinite(result.gap) else None
