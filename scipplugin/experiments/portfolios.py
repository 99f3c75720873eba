"""Seeded assets, and the models that a careful user of SCIP alone would write for them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.model import PortfolioModel, linear_part, weighted_sum
from scipplugin.portfolio.start import rough_weights
from scipplugin.relaxation.diagonal import largest_trace_diagonal, remainder_factor
from scipplugin.relaxation.quadratic import FactorModel

BASELINE_FORMS = ("dense", "factor", "cones")
_SECTORS = 4


def random_factor_assets(n: int, seed: int) -> tuple[Floats, FactorModel]:
    """Return weekly means and risks of `n` stocks, driven by a market and four sectors."""
    n = _checks.count(n, "n", 1)
    rng = np.random.default_rng(seed)
    beta = rng.uniform(0.5, 1.5, n)
    loadings = np.zeros((n, 1 + _SECTORS))
    loadings[:, 0] = 0.015 * beta
    loadings[np.arange(n), 1 + rng.integers(_SECTORS, size=n)] = rng.uniform(0.005, 0.02, n)
    specific = rng.uniform(0.02, 0.05, n)
    mean = 0.0015 * beta + 0.03 * specific + rng.normal(0, 0.001, n)
    return mean, FactorModel(loadings, specific**2)


def random_assets(n: int, seed: int) -> tuple[Floats, Floats]:
    """Return the means of `random_factor_assets`, and a covariance as if estimated from data."""
    mean, risk = random_factor_assets(n, seed)
    rng = np.random.default_rng([seed, 1])
    returns = rng.normal(size=(max(260, 3 * n), n)) @ np.linalg.cholesky(risk.dense()).T
    return mean, returns.T @ returns / len(returns)


def five_factor_market(n: int, seed: int) -> tuple[Floats, FactorModel]:
    """Return yearly means and risks of `n` stocks, each exposed to a market and four styles."""
    rng = np.random.default_rng(seed)
    loadings = 0.14 * np.c_[rng.normal(1, 0.3, n), rng.normal(0, 0.4, (n, 4))]
    specific = rng.uniform(0.13, 0.35, n)
    return rng.normal(0.1, 0.08, n), FactorModel(loadings, specific**2)


def sampled_market(n: int, days: int, seed: int) -> tuple[Floats, Floats]:
    """Return the means of `five_factor_market`, and the sample covariance of so many days."""
    mean, risk = five_factor_market(n, seed)
    rng = np.random.default_rng([seed, 1])
    returns = rng.normal(size=(days, 5)) @ risk.loadings.T
    returns += rng.normal(size=(days, n)) * np.sqrt(risk.specific_variances)
    return mean, np.cov(returns, rowvar=False)


def baseline_model(
    form: str,
    mean: Any,
    covariance: Any,
    k: int | None,
    max_variance: float | None = None,
    min_return: float | None = None,
    min_weight: Any = 0.0,
    max_weight: Any = 1.0,
) -> PortfolioModel:
    """Return the problem of `portfolio_model` for SCIP alone, with the same rows and scaling.

    Parameters
    ----------
    form : {"dense", "factor", "cones"}
        The quadratic as it stands; as a sum of squares of a Cholesky factor; or with the
        largest-trace diagonal split off into perspective cones. For a `FactorModel` the last two
        use its own loadings and specific variances.
    """
    if form not in BASELINE_FORMS:
        raise ValueError(f"form must be one of {', '.join(BASELINE_FORMS)}, not {form!r}")
    problem = checked_problem(mean, covariance, k, max_variance, min_return, min_weight, max_weight)
    # A rough portfolio sets the units. SCIP is not told of it.
    built = linear_part(problem, rough_weights(problem))
    risk, unit = problem.covariance, built.variance_unit
    if form == "dense":
        matrix = risk.dense() if isinstance(risk, FactorModel) else risk
        variance = quadratic_form(matrix / unit, built.weights)
    else:
        factor, diagonal = _split(risk, form)
        variance = _squared_exposures(built, factor / np.sqrt(unit))
        variance += _diagonal_part(built, diagonal / unit, perspective=form == "cones")
    built.model.addCons(variance <= built.budget, name="risk")
    return built


def write_samples(folder: Path) -> None:
    """Write 20 assets in the OR-Library format, and three years of weekly prices of 12 stocks."""
    mean, covariance = random_assets(20, seed=1)
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    lines = [str(len(mean))]
    lines += [f"{m:.6f} {s:.6f}" for m, s in zip(mean, deviation, strict=True)]
    pairs = zip(*np.triu_indices(len(mean)), strict=True)
    lines += [f"{i + 1} {j + 1} {correlation[i, j]:.6f}" for i, j in pairs]
    (folder / "assets20.txt").write_text("\n".join(lines) + "\n", newline="\n")

    mean, risk = random_factor_assets(12, seed=2)
    rng = np.random.default_rng(2)
    returns = mean + rng.normal(size=(157, 12)) @ np.linalg.cholesky(risk.dense()).T
    prices = rng.uniform(20, 200, 12) * np.cumprod(1 + returns, axis=0)
    dates = np.datetime64("2021-01-08") + 7 * np.arange(len(prices))
    lines = [",".join(["date", *(f"stock_{letter}" for letter in "ABCDEFGHIJKL")])]
    for date, row in zip(dates, prices, strict=True):
        lines.append(",".join([str(date), *(f"{price:.2f}" for price in row)]))
    (folder / "weekly_prices.csv").write_text("\n".join(lines) + "\n", newline="\n")


def quadratic_form(matrix: Floats, y: list[Variable]) -> Expr:
    return quicksum(
        float(matrix[i, j] * (1 if i == j else 2)) * y[i] * y[j]
        for i, j in zip(*np.nonzero(np.triu(matrix)), strict=True)
    )


def _split(risk: Floats | FactorModel, form: str) -> tuple[Floats, Floats]:
    """Return F and D with FF' + diag(D) equal to the covariance."""
    if isinstance(risk, FactorModel):
        return risk.loadings, risk.specific_variances
    diagonal = largest_trace_diagonal(risk) if form == "cones" else np.zeros(len(risk))
    try:
        # A triangular factor has half the nonzeros of one from eigenvectors.
        return np.linalg.cholesky(risk - np.diag(diagonal)).astype(float), diagonal
    except np.linalg.LinAlgError:
        return remainder_factor(risk, diagonal), diagonal


def _squared_exposures(built: PortfolioModel, factor: Floats) -> Expr:
    exposures = [built.model.addVar(f"exposure_{j}", lb=None) for j in range(factor.shape[1])]
    for exposure, column in zip(exposures, factor.T, strict=True):
        built.model.addCons(weighted_sum(column, built.weights) == exposure)
    return quicksum(exposure * exposure for exposure in exposures)


def _diagonal_part(built: PortfolioModel, diagonal: Floats, perspective: bool) -> Expr:
    terms = []
    for i in np.flatnonzero(diagonal).tolist():
        term = float(diagonal[i]) * built.weights[i] * built.weights[i]
        if perspective:
            share = built.model.addVar(f"share_{i}")
            built.model.addCons(term <= share * built.held[i])
            term = share
        terms.append(term)
    return quicksum(terms)
