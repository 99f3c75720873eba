"""The time limit of a call, as its loops see it."""

import math
import time


class Clock:
    """Runs from the moment it is made. Without `seconds` it never runs out."""

    def __init__(self, seconds: float | None = None) -> None:
        self._started = time.monotonic()
        self._seconds = math.inf if seconds is None else seconds

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float | None:
        return None if self._seconds == math.inf else max(self._seconds - self.spent, 0.0)

    @property
    def is_out(self) -> bool:
        return self.left == 0


NO_LIMIT = Clock()
