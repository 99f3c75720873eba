"""Performance profiles of the benchmark's suites."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from scipplugin.cli.display.plots.figure import figure
from scipplugin.experiments.benchmark.methods import ABLATIONS, METHODS
from scipplugin.experiments.benchmark.summary import Section
from scipplugin.experiments.cases.base import HANDLER

_COLUMNS = 3
# There are ten colours, and the ablation has panels of its own.
_COLOURS = {
    method: f"C{index}"
    for group in (METHODS, (HANDLER, *ABLATIONS))
    for index, method in enumerate(group)
}


def plot_profiles(path: Path, sections: list[Section]) -> None:
    """Draw a profile for each suite, and another for its ablation."""
    panels = []
    for section in sections:
        ablations = [method for method in section.methods if method in ABLATIONS]
        peers = [method for method in section.methods if method not in ABLATIONS]
        for title, methods in (
            (section.suite, peers),
            (f"{section.suite}, ablation", [HANDLER, *ablations]),
        ):
            profile = section.profile(_mostly_run(section, methods))
            if len(profile) > 1 and any(profile.values()):
                panels.append((title, profile))
    if not panels:
        raise ValueError("a profile needs two methods that ran on the same instance")
    columns = min(len(panels), _COLUMNS)
    with figure(path, math.ceil(len(panels) / columns), columns) as grid:
        for axes, (title, profile) in zip(grid.flat, panels, strict=False):
            _draw(axes, title, profile)
        for axes in grid.flat[len(panels) :]:
            axes.remove()


def _mostly_run(section: Section, methods: list[str]) -> list[str]:
    """A profile holds only instances that all methods ran, so a rare method would empty it."""
    by_runs = sorted(methods, key=lambda method: -len(section.runs(method)))
    needed = 0.75 * len(section.runs(by_runs[1])) if len(methods) > 1 else 0
    return [method for method in methods if len(section.runs(method)) >= needed]


def _draw(axes: Any, title: str, profile: dict[str, list[float | None]]) -> None:
    solved = {name: sorted(filter(None, ratios)) for name, ratios in profile.items()}
    count = len(next(iter(profile.values())))
    end = 2 * max((ratios[-1] for ratios in solved.values() if ratios), default=1)
    for method, ratios in solved.items():
        shares = [100 * done / count for done in range(len(ratios) + 1)]
        axes.step(
            [1, *ratios, end],
            [*shares, shares[-1]],
            where="post",
            label=method,
            color=_COLOURS.get(method, "black"),
            linewidth=2.2 if method == HANDLER else 1.3,
        )
    axes.set(xscale="log", xlim=(0.95, end), ylim=(-2, 102), title=f"{title} (instances: {count})")
    axes.set(xlabel="time over the fastest method's", ylabel="solved (%)")
    axes.grid()
    axes.legend(loc="best")
