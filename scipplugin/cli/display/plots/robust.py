"""The robust study as the paper's Figure 1: worst case against nominal cost."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path

from scipplugin.cli.display.plots.figure import figure
from scipplugin.experiments.robust_study import Outcome

_STYLES = {
    "budgeted": ("^", "#D55E00"),
    "ellipsoidal": ("D", "#0072B2"),
    "perspective": ("o", "#009E73"),
}


def plot_study(path: Path, outcomes: Sequence[Outcome]) -> None:
    """Draw a panel for each k (down) and budget (across), all on the same axes."""
    ks = sorted({own.trial.k for own in outcomes})
    budgets = sorted({own.trial.budget for own in outcomes})
    size = (2.0 + 2.4 * len(budgets), 1.2 + 2.2 * len(ks))
    with figure(path, len(ks), len(budgets), size) as panels:
        first = panels[0, 0]
        for axes, (k, budget) in zip(panels.flat, itertools.product(ks, budgets), strict=True):
            if axes is not first:
                axes.sharex(first)
                axes.sharey(first)
            here = [own for own in outcomes if (own.trial.k, own.trial.budget) == (k, budget)]
            for method, (marker, colour) in _STYLES.items():
                points = [(own.nominal, own.worst_case) for own in here if own.method == method]
                style = {"marker": marker, "color": colour, "markersize": 4.5, "alpha": 0.8}
                axes.plot(*zip(*points, strict=True), linestyle="", label=method, **style)
            axes.set(title=f"k = {k}, b = {budget:g}", xlabel="nominal cost", ylabel="worst case")
            axes.grid()
            axes.label_outer()
        first.figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=3)
