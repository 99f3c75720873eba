"""A figure that is checked before the solve and saved whole after it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from scipplugin._checks import require_extra
from scipplugin.files.atomic import replacing

SUFFIXES = (".png", ".svg", ".pdf")

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # A name such as "$SPY_$" is not a formula.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "0.9",
    "legend.frameon": False,
    "savefig.dpi": 150,
}


def check_plot_target(path: str | os.PathLike[str] | None) -> None:
    """Refuse a plot that could not be saved, before any time is spent. None passes."""
    if path is None:
        return
    target = Path(path)
    if target.suffix.lower() not in SUFFIXES:
        raise ValueError(f"the plot {target} must end in one of {', '.join(SUFFIXES)}")
    if target.is_dir():
        raise ValueError(f"the plot {target} is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"the plot's folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"the plot's folder {target.parent} is not writable")
    require_extra("matplotlib", "plot", "a plot")


@contextmanager
def figure(
    path: str | os.PathLike[str],
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] | None = None,
) -> Iterator[NDArray[Any]]:
    """Yield a `rows` by `columns` array of axes, and save them to `path` if all goes well.

    `size` is the width and height in inches. Text is never read as a formula.
    """
    check_plot_target(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        canvas = Figure(size or (2.5 + 3.5 * columns, 1.2 + 2.8 * rows), layout="constrained")
        yield canvas.subplots(rows, columns, squeeze=False)
        for axes in canvas.axes:
            for axis in (axes.xaxis, axes.yaxis):
                _plain_log_ticks(axis)
        with replacing(Path(path)) as temporary:
            canvas.savefig(temporary, format=Path(path).suffix[1:].lower())


def _plain_log_ticks(axis: Any) -> None:
    """Matplotlib labels logarithmic axes with formulas, which would be printed as their source."""
    from matplotlib import ticker

    if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and high < 300 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
