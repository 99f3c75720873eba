"""The loadings of sparse components, and the variance along a path over k."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin.cli.display.plots.figure import figure
from scipplugin.cli.display.tables import plain_text
from scipplugin.pca.result import SparsePCAResult, used_variables

_MOST_NAMED = 60
_LONGEST_NAME = 24
_MOST_PANELS = 6


def plot_components(path: Path, results: Sequence[SparsePCAResult], names: Sequence[str]) -> None:
    """Draw the loadings as bars, or as a grid of colours if there are many components."""
    shown = used_variables(results)[:_MOST_NAMED]
    if len(results) > _MOST_PANELS:
        with figure(path, size=(8, _height(shown))) as axes:
            _draw_grid(axes[0, 0], results, names, range(1, len(results) + 1), "component")
        return
    size = (3 + 2.4 * len(results), _height(shown))
    with figure(path, columns=len(results), size=size) as axes:
        for number, (panel, result) in enumerate(zip(axes[0], results, strict=True), 1):
            loadings = result.loadings[shown]
            panel.barh(range(len(shown)), loadings, color=np.where(loadings < 0, "C0", "C3"))
            panel.axvline(0, color="0.3", linewidth=0.8)
            proof = "optimal" if result.status == "optimal" else f"gap {result.gap:.1%}"
            title = f"Component {number}\n{result.share:.1%} of the variance, {proof}"
            panel.set(xlabel="loading", title=title, xlim=(-1, 1), ylim=(len(shown) - 0.5, -0.5))
            panel.set_yticks(range(len(shown)), [""] * len(shown))
            panel.grid()
        _name_rows(axes[0, 0], results, names)


def plot_path(path: Path, results: Sequence[SparsePCAResult], names: Sequence[str]) -> None:
    """Draw the share of variance and its bound against k, beside the loadings."""
    results = sorted(results, key=lambda result: result.k)
    ks, total = [result.k for result in results], results[0].total_variance or 1.0
    with figure(path, columns=2, size=(11, _height(used_variables(results)))) as axes:
        curve = axes[0, 0]
        curve.plot(ks, [100 * r.variance / total for r in results], "o-", label="best found")
        curve.plot(ks, [100 * r.bound / total for r in results], "_", ms=14, label="proven bound")
        curve.set(xlabel="k", ylabel="% of the total variance", title="First component")
        curve.locator_params(axis="x", integer=True)
        curve.grid()
        curve.legend(loc="lower right")
        _draw_grid(axes[0, 1], results, names, ks, "k")


def _height(shown: Sequence[int]) -> float:
    return max(3.2, 1.4 + 0.17 * min(len(shown), _MOST_NAMED))


def _draw_grid(
    axes: Any,
    results: Sequence[SparsePCAResult],
    names: Sequence[str],
    ticks: Sequence[int],
    label: str,
) -> None:
    shown = used_variables(results)[:_MOST_NAMED]
    loadings = np.array([result.loadings[shown] for result in results]).T
    image = axes.imshow(loadings, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    axes.figure.colorbar(image, label="loading")
    step = 1 + len(ticks) // 15
    axes.set_xticks(range(0, len(ticks), step), [str(tick) for tick in ticks[::step]])
    axes.set(xlabel=label, title="Loadings")
    _name_rows(axes, results, names)


def _name_rows(axes: Any, results: Sequence[SparsePCAResult], names: Sequence[str]) -> None:
    used = used_variables(results)
    labels = [plain_text(names[i])[:_LONGEST_NAME] for i in used[:_MOST_NAMED]]
    axes.set_yticks(range(len(labels)), labels)
    if len(used) > len(labels):
        axes.set_ylabel(f"the first {len(labels)} of {len(used)} variables")
