"""Portfolios beside the frontier without a limit on holdings."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin._checks import Floats
from scipplugin.cli.display.plots.figure import figure
from scipplugin.cli.display.tables import plain_text
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.result import PortfolioResult

_MOST_NAMED = 18
_LONGEST_NAME = 24


def plot_portfolios(
    path: Path,
    problem: PortfolioProblem,
    names: Sequence[str],
    results: Sequence[PortfolioResult],
    unlimited: tuple[Floats, Floats],
) -> None:
    """Draw return against volatility, and each result's holdings.

    `unlimited` holds the returns and variances of the convex frontier.
    """
    found = [result for result in results if result.weights is not None]
    with figure(path, columns=2, size=(11, 4.4)) as axes:
        _draw_frontier(axes[0, 0], problem, found, unlimited)
        weights = np.array([result.weights for result in found])
        labels = [plain_text(name)[:_LONGEST_NAME] for name in names]
        if len(found) == 1:
            _draw_holdings(axes[0, 1], weights[0], found[0].support, labels)
        else:
            _draw_composition(axes[0, 1], weights, labels)


def _draw_frontier(
    axes: Any,
    problem: PortfolioProblem,
    results: Sequence[PortfolioResult],
    unlimited: tuple[Floats, Floats],
) -> None:
    returns, variances = unlimited
    axes.plot(np.sqrt(variances), returns, color="0.3", label="no limit on holdings, no buy-in")
    limits = [f"at most {problem.k} holdings"] if problem.k < len(problem.mean) else []
    limits += ["buy-in thresholds"] if problem.min_weight.any() else []
    # The sparse frontier may jump, so its points are not joined.
    for proven, label, face in [
        (True, ", ".join(limits) or "optimal", "C0"),
        (False, "not proven optimal", "none"),
    ]:
        points = [(r.volatility, r.expected_return) for r in results if _proven(r) == proven]
        if points:
            axes.plot(*zip(*points, strict=True), "o", color="C0", mfc=face, label=label)
    risk = "volatility" if problem.track is None else "tracking error"
    axes.set(xlabel=risk, ylabel="expected return", title="Efficient frontier")
    axes.grid()
    axes.legend(loc="lower right", frameon=True)


def _proven(result: PortfolioResult) -> bool:
    return result.status == "optimal"


def _draw_holdings(axes: Any, weights: Floats, support: Any, labels: Sequence[str]) -> None:
    shown = support[: 2 * _MOST_NAMED]
    bars = axes.barh(range(len(shown)), weights[shown], tick_label=[labels[i] for i in shown])
    axes.bar_label(bars, fmt="{:.1%}", padding=3)
    axes.margins(x=0.1)
    axes.invert_yaxis()
    axes.set(
        xlabel="weight", title="Holdings" if len(shown) == len(support) else "Largest holdings"
    )


def _draw_composition(axes: Any, weights: Floats, labels: Sequence[str]) -> None:
    from matplotlib import colormaps

    sizes = np.abs(weights).sum(axis=0)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    named, rest = order[:_MOST_NAMED], order[_MOST_NAMED:]
    # Entries 14 and 15 of the palette are grey, which is kept for the rest.
    colours = [colormaps["tab20"](i) for i in range(20) if i not in (14, 15)]
    layers = [(labels[i], weights[:, i], colours[rank]) for rank, i in enumerate(named)]
    if len(rest):
        layers.append((f"{len(rest)} others", weights[:, rest].sum(axis=1), (0.8, 0.8, 0.8, 1.0)))
    positions, bars = np.arange(1, len(weights) + 1), []
    # Purchases are stacked upwards from zero, and short sales downwards.
    above = below = np.zeros(len(weights))
    for _, share, colour in layers:
        bottom = np.where(share < 0, below, above)
        bars.append(axes.bar(positions, share, bottom=bottom, color=colour))
        above, below = above + share.clip(min=0), below + share.clip(max=0)
    axes.set(xlabel="point, from least variance to most return", ylabel="weight", title="Holdings")
    axes.locator_params(axis="x", integer=True)
    axes.legend(bars, [layer[0] for layer in layers], loc="center left", bbox_to_anchor=(1, 0.5))
