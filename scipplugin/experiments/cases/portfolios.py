"""Mean-variance portfolios as cases."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from scipplugin._checks import Floats
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Built, Case
from scipplugin.experiments.portfolios import baseline_model, random_assets
from scipplugin.files.asset_data import Assets
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.model import portfolio_model


@dataclass(frozen=True, eq=False)
class PortfolioCase(Case):
    """The arguments of `sparse_portfolio`."""

    mean: Floats
    covariance: Floats
    k: int | None
    max_variance: float | None = None
    min_return: float | None = None
    min_weight: Any = 0.0
    max_weight: Any = 1.0

    baselines = (PLAIN, "factor", "cones")

    def __post_init__(self) -> None:
        checked_problem(**vars(self))

    @property
    def dense_size(self) -> int:
        return len(self.mean)

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        if form == HANDLER:
            built = portfolio_model(**vars(self), cuts=cuts)
        else:
            built = baseline_model("dense" if form == PLAIN else form, **vars(self))
        return Built(built.model, built.objective)


def portfolio_of(
    assets: Assets,
    k: int | None = None,
    max_variance: float | None = None,
    min_return: float | None = None,
) -> PortfolioCase:
    """Return the case of a file's assets, with its thresholds and, by default, its return."""
    if max_variance is None and min_return is None:
        min_return = assets.min_return
    least = 0.0 if assets.min_weight is None else assets.min_weight
    most = 1.0 if assets.max_weight is None else assets.max_weight
    return PortfolioCase(assets.mean, assets.covariance, k, max_variance, min_return, least, most)


def random_portfolio(n: int, k: int, seed: int) -> PortfolioCase:
    """Seek the most return from `n` stocks, at 1.5 times the variance of the `k` calmest."""
    mean, covariance = random_assets(n, seed)
    calmest = covariance.diagonal().argsort()[:k]
    equally_weighted = float(covariance[calmest][:, calmest].mean())
    return PortfolioCase(mean, covariance, k, 1.5 * equally_weighted)
