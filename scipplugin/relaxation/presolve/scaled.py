"""A reduced problem in units of its own, with the way back to the author's."""

from dataclasses import dataclass, replace

import numpy as np

from scipplugin._checks import Floats
from scipplugin.relaxation.presolve.reduction import Reduction
from scipplugin.relaxation.presolve.units import Units, choose_units
from scipplugin.relaxation.problem import Problem

# Beyond these sizes SCIP's absolute tolerances are no longer small, or no longer reachable.
_SAFE_UNITS = (1e-2, 1e4)
_TOLERATED_FACTOR = 50.0
_WIDENING = 5e-7


@dataclass(frozen=True, eq=False)
class Scaled:
    reduction: Reduction
    units: Units
    problem: Problem

    @classmethod
    def of(cls, reduction: Reduction) -> "Scaled":
        units = choose_units(reduction.problem, reduction.reach)
        return cls(reduction, units, units.applied(reduction.problem))

    @property
    def objective_unit(self) -> float:
        return float(self.units.quadratics[0])

    @property
    def has_extreme_units(self) -> bool:
        sizes = np.append(self.units.variables, self.objective_unit)
        return bool(sizes.min() < _SAFE_UNITS[0] or sizes.max() > _SAFE_UNITS[1])

    def widened(self) -> "Scaled":
        """Return the problem with nearly as much room in its rows and caps as SCIP would allow."""
        problem, rows = self.problem, self.problem.rows
        lower, upper = (
            side + sign * _WIDENING * np.clip(np.abs(side), 1.0, 1e6)
            for sign, side in ((-1, rows.lower), (1, rows.upper))
        )
        caps = tuple(replace(cap, constant=cap.constant - _WIDENING / 10) for cap in problem.caps)
        rows = replace(rows, lower=lower, upper=upper)
        return replace(self, problem=replace(problem, rows=rows, caps=caps))

    def restored(self, point: Floats) -> Floats:
        return self.reduction.restored(point * self.units.variables)

    def fitted_to(self, point: Floats, is_solution: bool = False) -> "Scaled | None":
        """Return the problem in the units that a point suggests, unless those are much the same."""
        reduction = self.reduction
        # A relaxation may all but vanish where no solution does, above all under a cone's chord.
        has_cones = any(cap.radius >= 0 for cap in self.problem.caps)
        least = self.units.quadratics * (1e-14 if is_solution else 1.0 if has_cones else 1e-5)
        values = point * self.units.variables
        units = choose_units(reduction.problem, reduction.reach, values, least)
        factors = units.quadratics / self.units.quadratics
        if np.maximum(factors, 1 / factors).max() <= _TOLERATED_FACTOR:
            return None
        return replace(self, units=units, problem=units.applied(reduction.problem))
