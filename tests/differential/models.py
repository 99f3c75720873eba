"""Writes a problem as a PySCIPOpt model, in one spelling."""

import math
from collections import Counter

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum, sqrt

from scipplugin import FactorModel, add_indicator_ball, add_indicator_quadratic

PARAMETERS = {
    "no LP": {"lp/solvefreq": -1},
    "no propagation": {"propagating/maxrounds": 0, "propagating/maxroundsroot": 0},
    "depth first": {"nodeselection/dfs/stdpriority": 10**6},
    "restarts": {"limits/autorestartnodes": 2, "presolving/restartfac": 0.0},
    "permuted": {"randomization/permutationseed": 7, "randomization/permutevars": True},
}
LEVELS = {"presolve": "setPresolve", "separation": "setSeparating", "heuristics": "setHeuristics"}


class Written:
    """`x` and `z` are the problem's variables, as expressions in the model's.

    `reach` is a bound on each |x| that keeps the optimum, from which big-M rows are made.
    """

    def __init__(self, problem, spelling, reach):
        self.problem, self.spelling, self._reach = problem, spelling, reach
        self.model = Model()
        self.model.hideOutput()
        self._switch_of = {
            column: switch
            for quadratic in problem.quadratics
            for column, switch in zip(quadratic.columns, quadratic.switches, strict=True)
            if switch is not None
        }
        self._signs, self._later = {}, []
        self.z = [self._add_switch(j) for j in range(len(problem.z_cost))]
        self.variables = [self._add_variable(i) for i in range(len(problem.x_cost))]
        units, shifts = spelling.units.tolist(), spelling.shifts.tolist()
        self.x = [v / u - s for v, u, s in zip(self.variables, units, shifts, strict=True)]
        self._add_rows()
        cost = self._total(dict(enumerate(problem.x_cost)), dict(enumerate(problem.z_cost)))
        cost *= float(spelling.objective_unit)
        self.model.setObjective(*((-cost, "maximize") if spelling.maximise else (cost, "minimize")))
        for quadratic in problem.quadratics:
            (self._attach if spelling.entry == "attach" else self._state)(quadratic)
        if spelling.entry != "attach":
            self._add_links()

    def finish(self):
        """Make the changes that come after attaching."""
        for change, variable, bound in self._later:
            change(variable, bound)
        for setting in self.spelling.settings:
            if setting in PARAMETERS:
                self.model.setParams(PARAMETERS[setting])
            else:
                part, level = setting.split()
                getattr(self.model, LEVELS[part])(getattr(SCIP_PARAMSETTING, level.upper()))

    def point(self, value):
        """Return the problem's x and z, given the value of each of the model's variables."""
        x, z = (np.array([_at(each, value) for each in part]) for part in (self.x, self.z))
        if self.spelling.links == "cardinality":
            z = (x[: len(z)] > 1e-5).astype(float)
        return x, z

    def _add_switch(self, j):
        model, spelling = self.model, self.spelling
        switched = Counter(s for each in self.problem.quadratics for s in each.switches)
        if spelling.links == "long and short" and switched[j] == 1:
            long, short = self._signs[j] = [model.addVar(f"z{j}{s}", "B") for s in "ls"]
            model.addCons(long + short <= 1)
            return long + short
        z = model.addVar(f"z{j}", "I" if spelling.switches == "integer" else "B", ub=1)
        return 1 - z if spelling.switches == "complemented" else z

    def _add_variable(self, i):
        model, spelling, how = self.model, self.spelling, self.spelling.bounds
        unit, shift = float(spelling.units[i]), float(spelling.shifts[i])
        lower, upper = (unit * (bound + shift) for bound in self.problem.bounds[i])
        # Those who write their bounds some other way still get a lower bound of 0 for nothing.
        least, most = (lower, upper) if how == "attributes" else (lower and -math.inf, math.inf)
        kind = "I" if i in self.problem.integers else "C"
        variable = model.addVar(
            f"x{i}", kind, *(b if math.isfinite(b) else None for b in (least, most))
        )
        for sign, bound, own, change in (
            (-1, lower, least, model.chgVarLb),
            (1, upper, most, model.chgVarUb),
        ):
            is_link = i in self._switch_of and not shift and sign * bound > 0
            if bound == own:
                continue
            if how == "later" and spelling.entry == "attach":
                self._later.append((change, variable, bound))
            elif how == "links" and is_link and spelling.links != "cardinality":
                model.addCons(sign * variable <= sign * bound * self.z[self._switch_of[i]])
            else:
                model.addCons(sign * variable <= sign * bound)
        return variable

    def _total(self, on_x, on_z):
        of_x = quicksum(float(value) * self.x[i] for i, value in on_x.items() if value)
        return of_x + quicksum(float(value) * self.z[j] for j, value in on_z.items() if value)

    def _add_rows(self):
        model, z = self.model, self.z
        for row in self.problem.rows:
            unit = (
                float(np.exp(np.log(self.spelling.units[list(row.on_x)]).mean()))
                if row.on_x
                else 1.0
            )
            activity = unit * self._total(row.on_x, row.on_z)
            is_conflict = not row.on_x and [*row.on_z.values(), row.upper] == [1, 1, 1]
            if row.lower == row.upper:
                model.addCons(activity == unit * row.upper)
            elif math.isfinite(row.lower):
                model.addCons(activity >= unit * row.lower)
            elif is_conflict and self.spelling.has_other_nonlinear:
                model.addCons(math.prod(z[j] for j in row.on_z) <= 0)
            else:
                model.addCons(activity <= unit * float(row.upper))
        if self.spelling.has_other_nonlinear:
            model.addCons(z[0] * z[-1] - z[0] * z[len(z) // 2] <= 1)

    def _radius(self, quadratic):
        terms, constant = quadratic.radius
        return math.sqrt(self.spelling.magnitude) * (self._total(terms, {}) + float(constant))

    def _attach(self, quadratic):
        spelling = self.spelling
        y = [self.variables[column] for column in quadratic.columns]
        z = [None if switch is None else self.z[switch] for switch in quadratic.switches]
        scale = math.sqrt(spelling.magnitude) / spelling.units[quadratic.columns]
        options = {} if spelling.cuts is None else {"cuts": spelling.cuts}
        if quadratic.radius:
            options["radius"] = self._radius(quadratic)
        elif quadratic.budget_column is None:
            options["budget"] = quadratic.budget * spelling.magnitude
        else:
            options["budget"] = self.variables[quadratic.budget_column]
        if quadratic.form == "ball":
            add_indicator_ball(self.model, y, z, scale * np.sqrt(quadratic.specific), **options)
        else:
            matrix = FactorModel((quadratic.factor * scale).T, quadratic.specific * scale**2)
            matrix = matrix.dense() if quadratic.form == "matrix" else matrix
            add_indicator_quadratic(self.model, y, z, matrix, **options)

    def _state(self, quadratic):
        model, how, magnitude = self.model, self.spelling.squares, float(self.spelling.magnitude)
        root = quadratic.root * math.sqrt(magnitude)
        offsets = root @ np.broadcast_to(quadratic.centre, len(quadratic.columns))
        images = [
            self._total(dict(zip(quadratic.columns, row, strict=True)), {}) - float(offset)
            for row, offset in zip(root, offsets, strict=True)
        ]
        for i in range(len(quadratic.factor) if how == "factors" else 0):
            factor = model.addVar(lb=None)
            model.addCons(factor == images[i])
            images[i] = factor
        square = quicksum(image * image for image in images)
        if quadratic.radius:
            radius = model.addVar()
            model.addCons(radius == self._radius(quadratic))
            model.addCons(sqrt(square) <= radius if how == "root" else square <= radius * radius)
            return
        budget = magnitude * float(quadratic.budget)
        if how == "cone" and images and (budget or quadratic.budget_column is not None):
            self._state_as_cvxpy(quadratic, images)
            return
        if (column := quadratic.budget_column) is not None:
            budget += self.variables[column]
            if how == "equality" and self.problem.bounds[column][0] <= 0:
                model.addCons(square == budget)
                return
        elif not budget:
            # SCIP's tolerance on a sum of squares alone would let each reach 1e-3.
            for image in images:
                model.addCons(image == 0)
        elif how == "root" and images:
            model.addCons(sqrt(square) <= math.sqrt(budget))
            return
        model.addCons(budget - square >= 0 if how == "flipped" else square - budget <= 0)

    def _state_as_cvxpy(self, quadratic, images):
        """|(2·images, 1 − s)| ≤ 1 + s and s ≤ budget, with a variable for every entry."""
        model, column = self.model, quadratic.budget_column
        s = model.addVar(lb=None)
        model.addCons(s - (0 if column is None else self.x[column]) <= float(quadratic.budget))
        entries = [1 + s, 1 - s, *(2 * image for image in images)]
        radius, *others = variables = [
            model.addVar(lb=None if i else 0) for i in range(len(entries))
        ]
        for variable, entry in zip(variables, entries, strict=True):
            model.addCons(variable == entry)
        model.addCons(quicksum(v * v for v in others) <= radius * radius)

    def _add_links(self):
        model, how, problem = self.model, self.spelling.links, self.problem
        if how == "cardinality":
            model.addConsCardinality(self.variables[: len(self.z)], problem.portfolio["k"])
            return
        pairs = (zip(each.columns, each.switches, strict=True) for each in problem.quadratics)
        for i, j in sorted({pair for some in pairs for pair in some if pair[1] is not None}):
            unit, z = float(self.spelling.units[i]), self.z[j]
            moved = self.variables[i] - unit * float(self.spelling.shifts[i])
            if how == "product":
                model.addCons(moved * (1 - z) == 0)
                continue
            for side, bound in zip((-1, 1), problem.bounds[i], strict=True):
                big_m = unit * min(side * bound, self._reach) * (1e3 if how == "huge big-M" else 1)
                if big_m <= 0:
                    continue
                if how == "indicator":
                    (binary,) = (term[0] for term in z.terms if len(term))
                    is_complemented = self.spelling.switches == "complemented"
                    model.chgVarType(binary, "B")
                    model.addConsIndicator(side * moved <= 0, binary, is_complemented)
                else:
                    switch = self._signs[j][side < 0] if j in self._signs else z
                    model.addCons(side * moved <= float(big_m) * switch)


def _at(expression, value):
    return sum(c * (value(term[0]) if len(term) else 1) for term, c in expression.terms.items())
