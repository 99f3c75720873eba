"""Root gaps as bars, and the bound round by round."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from scipplugin.cli.display.plots.figure import figure
from scipplugin.cli.display.tables import percent, plain_text
from scipplugin.experiments.cases.base import HANDLER, PLAIN
from scipplugin.experiments.gaps import ISOLATED, LABELS, GapComparison

_COLOURS = {name: f"C{n}" for n, name in enumerate(ISOLATED, 1)} | {PLAIN: "0.45", HANDLER: "C0"}
# Smaller gaps, in percent, are drawn at this one, as the axes are logarithmic.
_FLOOR = 1e-3
_ROW_INCHES = 2.1
_MOST_ROWS = 12


def plot_gaps(path: Path, comparisons: list[GapComparison]) -> None:
    """Draw two panels for each instance, one instance under the other."""
    blocks = math.ceil(len(comparisons) / _MOST_ROWS)
    rows = math.ceil(len(comparisons) / blocks)
    with figure(path, rows, 2 * blocks, (9.0 * blocks, 0.5 + _ROW_INCHES * rows)) as grid:
        pairs = grid.reshape(-1, 2)
        for (bars, rounds), comparison in zip(pairs, comparisons, strict=False):
            _draw_bars(bars, comparison)
            _draw_rounds(rounds, comparison)
        for axes in pairs[len(comparisons) :].flat:
            axes.remove()


def _height(comparison: GapComparison, bound: float | None) -> float:
    gap = comparison.gap(bound)
    return math.nan if gap is None or math.isinf(gap) else max(100 * gap, _FLOOR)


def _draw_bars(axes: Any, comparison: GapComparison) -> None:
    bounds = [comparison.roots[stage].bound for stage in LABELS]
    widths = [_height(comparison, bound) for bound in bounds]
    widths = [_FLOOR if math.isnan(width) else width for width in widths]
    bars = axes.barh(list(LABELS.values()), widths, color=list(_COLOURS.values()))
    labels = [percent(comparison.gap(bound)) or "unknown" for bound in bounds]
    axes.bar_label(bars, labels, padding=3)
    axes.set(xscale="log", xlim=(_FLOOR, 8 * max(*widths, 1)), xlabel="root gap (%)")
    axes.set_title(plain_text(comparison.name), loc="left", fontweight="bold")
    axes.invert_yaxis()


def _draw_rounds(axes: Any, comparison: GapComparison) -> None:
    drawn = [_FLOOR]
    for stage, colour in _COLOURS.items():
        heights = [_height(comparison, bound) for bound in comparison.roots[stage].trace]
        if heights and stage == PLAIN:  # Only the handler counts rounds.
            axes.axhline(heights[-1], linestyle="--", color=colour)
        elif heights:
            style = "--o" if stage == HANDLER else "-o"
            rounds = range(1, len(heights) + 1)
            axes.plot(rounds, heights, style, color=colour, markersize=4, markevery=[-1])
        drawn += [height for height in heights if not math.isnan(height)]
    longest = max(len(root.trace) for root in comparison.roots.values())
    axes.set_ylim(min(drawn[1:], default=_FLOOR) / 1.5, 1.5 * max(drawn))
    axes.set(xlim=(0.9, 1.2 * max(longest, 5)), xscale="log", yscale="log")
    axes.set(xlabel="round", ylabel="bound's gap (%)")
    axes.grid()
