"""What the rest of the original problem does with the variables of each quadratic."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyscipopt import Constraint, Model, Variable

from scipplugin._checks import Floats
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.transformed.linear_part import LinearPart
from scipplugin.handler.transformed.units import Demand, typical_square
from scipplugin.relaxation.quadratic import diagonal_of

_SMALL = 500


@dataclass(eq=False)
class Context:
    """One attachment in its model.

    Attributes
    ----------
    least, most : the range of each y while it is on, by its bounds, its links and the budget.
    coupled : whether a y is an integer, or in a constraint other than its own links.
    demands : the rows that keep the y from all being 0, unless the budget is constant.
    """

    attachment: Attachment
    least: Floats
    most: Floats
    coupled: bool = False
    demands: list[Demand] = field(default_factory=list)

    @property
    def reach(self) -> Floats:
        return np.maximum(-self.least, self.most)

    @cached_property
    def typical_square(self) -> float | None:
        return typical_square(self.attachment.form, self.reach, self.demands)

    @property
    def native_size(self) -> float:
        """The larger of y'Qy in a good solution and the coefficients of a linear budget."""
        form = self.attachment.form
        square = self.typical_square or float(diagonal_of(form.matrix).max(initial=0.0))
        return max([square, *(abs(c) for _, c in form.beside_y)])

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.least).all() and np.isfinite(self.most).all())

    @property
    def is_hard_for_the_lp(self) -> bool:
        """Whether SCIP's own relaxation of the native constraint is weak or costly."""
        return self.attachment.form.matrix.ndim == 2 or not self.is_bounded

    @property
    def is_closed(self) -> bool:
        """Whether only the objective and signs act on the y of a ball, so that α never changes."""
        form = self.attachment.form
        if self.coupled or not form.is_ball or form.matrix.ndim > 1 or not self.is_bounded:
            return False
        reach = form.radii * (1 - 1e-9)
        wide = ((self.least <= -reach) | (self.least == 0)) & (
            (self.most >= reach) | (self.most == 0)
        )
        return bool(wide.all())


@dataclass(frozen=True)
class Structure:
    contexts: list[Context]
    is_mostly_linear: bool
    is_small: bool


def read_structure(model: Model, attachments: Sequence[Attachment]) -> Structure:
    found = [_from_bounds(model, attachment) for attachment in attachments]
    places: dict[int, list[tuple[Context, int]]] = defaultdict(list)
    for each in found:
        for i, y in enumerate(each.attachment.form.y):
            places[y.ptr()].append((each, i))
    uses = Counter(
        variable.ptr()
        for attachment in attachments
        for variable in (*attachment.form.z, *(v for v, _ in attachment.form.linear))
        if variable is not None
    )
    for pointer, shared in places.items():
        if len(shared) + uses[pointer] > 1:
            for each, _ in shared:
                each.coupled = True

    own = {c.ptr() for each in attachments if each.suits_lp for c in each.constraints}
    has_demands = not all(attachment.form.is_ball for attachment in attachments)
    linear_part = LinearPart(model, attachments)
    for constraint in model.getConss(transformed=False):
        if constraint.ptr() not in own:
            pointers = [*map(Variable.ptr, model.getConsVars(constraint) or ())]
            linear_part.count(pointers)
            _visit(model, constraint, pointers, places)
            if has_demands and len(pointers) > 1 and constraint.isLinear():
                _note_demand(model, constraint, pointers, places)
    is_small = model.getNConss(transformed=False) <= _SMALL
    return Structure(found, linear_part.is_mostly_linear, is_small)


def _from_bounds(model: Model, attachment: Attachment) -> Context:
    form = attachment.form
    lower = np.array([*map(Variable.getLbOriginal, form.y)])
    upper = np.array([*map(Variable.getUbOriginal, form.y)])
    lower[lower <= -model.infinity()], upper[upper >= model.infinity()] = -np.inf, np.inf
    # The radii of a dense matrix take an eigendecomposition.
    is_boxed = form.matrix.ndim == 2 and np.isfinite([lower, upper]).all()
    radii = np.full(len(lower), np.inf) if is_boxed else form.radii
    least, most = np.maximum(lower, -radii), np.minimum(upper, radii)
    return Context(attachment, least, most, any(map(Variable.isNonImpliedIntegral, form.y)))


def _visit(
    model: Model,
    constraint: Constraint,
    pointers: list[int],
    places: dict[int, list[tuple[Context, int]]],
) -> None:
    is_short = len(set(pointers)) == len(pointers) <= 2
    may_link = is_short and constraint.isLinear() and constraint.isChecked()
    for pointer in places.keys() & pointers:
        for each, i in places[pointer]:
            z = each.attachment.form.z[i]
            link = {pointer, None if z is None else z.ptr()}
            if not (may_link and link.issuperset(pointers)) or constraint.isModifiable():
                each.coupled = True
            else:
                coefficients = dict(zip(pointers, model.getConsVals(constraint) or (), strict=True))
                on_y = coefficients.pop(pointer)
                _narrow(model, constraint, each, i, on_y, sum(coefficients.values()))


def _note_demand(
    model: Model,
    row: Constraint,
    pointers: list[int],
    places: dict[int, list[tuple[Context, int]]],
) -> None:
    if (level := max(model.getLhs(row), -model.getRhs(row))) <= 0:
        return
    demands: dict[Context, Demand] = defaultdict(lambda: Demand([], [], level))
    for pointer, coefficient in zip(pointers, model.getConsVals(row) or (), strict=True):
        for each, i in places.get(pointer, ()):
            demands[each].positions.append(i)
            demands[each].coefficients.append(coefficient)
    for each, demand in demands.items():
        if 2 * len(demand.positions) > len(pointers):
            each.demands.append(demand)


def _narrow(model: Model, row: Constraint, each: Context, i: int, on_y: float, on_z: float) -> None:
    """Apply a row in y and its own z, with z at the value that switches y on."""
    taken = 0.0 if i in each.attachment.form.complemented else on_z
    for side, direction in ((model.getLhs(row), -1), (model.getRhs(row), 1)):
        if on_y and not model.isInfinity(abs(side)):
            limit = (side - taken) / on_y
            if direction * on_y > 0:
                each.most[i] = min(each.most[i], limit)
            else:
                each.least[i] = max(each.least[i], limit)
