"""What the robust solvers return."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scipplugin._checks import Floats, Ints
from scipplugin.handler.solving import Status
from scipplugin.robust.simplex import largest

_ENTRIES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class RobustPortfolio:
    """The optimum of one robust counterpart.

    Attributes
    ----------
    weights : array
        Non-negative, and summing to one.
    nominal : float
        The cost if nothing moves.
    worst_case : float
        The highest cost over the true uncertainty set, whichever method chose the weights.
    objective : float
        The counterpart's own value, which is never below `worst_case`.
    scenario : WorstCase
        The costs that give `worst_case`.
    method : str
    names : tuple of str, or None
        The labels of pandas arguments.
    """

    weights: Floats
    nominal: float
    worst_case: float
    objective: float
    scenario: WorstCase
    method: str
    names: tuple[str, ...] | None = None

    def __str__(self) -> str:
        return (
            f"{self.method} portfolio: nominal {self.nominal:.6g}, worst case {self.worst_case:.6g}"
            f"\n{_leading(self.weights, self.names, 'holdings')}"
        )


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The scenario that costs a given portfolio most.

    Attributes
    ----------
    value : float
        The portfolio's cost in the scenario.
    bound : float
        No scenario costs more.
    nominal : float
    events : array of int
        The positions of the costs that move.
    shift : array
        How far each cost moves: the scenario is ``cost + shift``.
    status : {"optimal", "time_limit", "interrupted"}
    names : tuple of str, or None
    """

    value: float
    bound: float
    nominal: float
    events: Ints
    shift: Floats
    status: Status
    names: tuple[str, ...] | None = None

    def __str__(self) -> str:
        return (
            f"worst case {self.value:.6g} ({self.status}, at most {self.bound:.6g}), "
            f"nominal {self.nominal:.6g}\n{_leading(self.shift, self.names, 'costs that move')}"
        )


@dataclass(frozen=True, eq=False)
class ExactRobustPortfolio:
    """The optimum of the robust problem itself, between two proven bounds.

    Attributes
    ----------
    weights, nominal, names
        As in `RobustPortfolio`.
    worst_case : float
        The upper bound: no scenario costs this portfolio more.
    bound : float
        The lower bound: no portfolio has a lower worst case.
    scenario : WorstCase
        The worst scenario found for this portfolio.
    perspective_objective : float
        The value of the perspective counterpart.
    perspective_worst_case : float
        The proven worst case of that counterpart's portfolio.
    rounds, scenarios, oracle_calls : int
        The master problems solved, the scenarios generated, and the worst cases solved in SCIP.
    status : {"optimal", "time_limit", "interrupted"}
    """

    weights: Floats
    nominal: float
    worst_case: float
    bound: float
    scenario: WorstCase
    perspective_objective: float
    perspective_worst_case: float
    rounds: int
    scenarios: int
    oracle_calls: int
    status: Status
    names: tuple[str, ...] | None = None

    @property
    def conservatism(self) -> float:
        """How far the perspective counterpart's value is above `worst_case`, as a share of it."""
        excess = self.perspective_objective - self.worst_case
        if excess <= 0:
            return 0.0
        return excess / abs(self.worst_case) if self.worst_case else math.inf

    def __str__(self) -> str:
        return (
            f"exact portfolio ({self.status}): nominal {self.nominal:.6g}, "
            f"worst case {self.worst_case:.6g}, lower bound {self.bound:.6g}\n"
            f"perspective counterpart: {self.perspective_objective:.6g}, "
            f"{self.conservatism:.2%} higher\n{_leading(self.weights, self.names, 'holdings')}"
        )


def _leading(values: Floats, names: tuple[str, ...] | None, noun: str) -> str:
    count = int(np.count_nonzero(values))
    shown = [
        f"{names[i] if names else f'[{i}]'} {values[i]:.4g}"
        for i in largest(values, min(count, _ENTRIES_SHOWN))
    ]
    return f"{noun} ({count}): {', '.join(shown + ['...'] * (count > len(shown))) or 'none'}"
