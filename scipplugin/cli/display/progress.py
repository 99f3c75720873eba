"""Progress on standard error: a live line in a terminal, an occasional line in a log."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scipplugin.cli.display.tables import plain_text
from scipplugin.files.errors import counted
from scipplugin.handler.solving import Progress, ProgressCallback

TERMINAL_DELAY = 0.5
LOG_INTERVAL = 5.0


@contextmanager
def solve_progress(description: str, step: str = "node") -> Iterator[ProgressCallback]:
    """Yield a callback that shows a solve's count of steps, best value, bound and gap."""
    with _display(description, total=None) as show:
        yield lambda progress: show(0, _state(progress, step))


@contextmanager
def progress_bar(total: int, description: str) -> Iterator[Callable[..., None]]:
    """Yield `advance`, which counts one step. It ignores arguments, so it fits as `on_done`."""
    with _display(description, total) as show:
        yield lambda *_: show(1, "")


def _state(progress: Progress, step: str) -> str:
    best, bound = _finite(progress.best), _finite(progress.bound)
    parts = [
        counted(progress.nodes, step),
        "no solution yet" if best is None else f"best {best:.6g}",
    ]
    if bound is not None:
        parts.append(f"bound {bound:.6g}")
        if best:
            parts.append(f"gap {abs(bound - best) / abs(best):.2%}")
    return ", ".join(parts)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


@contextmanager
def _display(description: str, total: int | None) -> Iterator[Callable[[int, str], None]]:
    description = plain_text(description)
    if not sys.stderr.isatty():
        yield _Log(description, total).show
        return
    from tqdm import tqdm

    layout = "{desc}: {elapsed}{postfix}" if total is None else None
    with tqdm(
        desc=description,
        total=total,
        bar_format=layout,
        unit="run",
        delay=TERMINAL_DELAY if total is None else 0,
        miniters=0,
        leave=False,
    ) as bar:

        def show(steps: int, state: str) -> None:
            bar.set_postfix_str(state, refresh=False)
            bar.update(steps)

        yield show


class _Log:
    """Whole lines, few enough for a file. A short run prints none."""

    def __init__(self, description: str, total: int | None) -> None:
        self.description = description
        self.total = total
        self.done = 0
        self.started = self.last_line = time.monotonic()

    def show(self, steps: int, state: str) -> None:
        self.done += steps
        now = time.monotonic()
        if now - self.last_line >= LOG_INTERVAL:
            self.last_line = now
            state = state or f"{self.done} of {self.total} done"
            print(f"{self.description}: {now - self.started:.0f} s, {state}", file=sys.stderr)
