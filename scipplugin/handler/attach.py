"""The one-line ways to attach the handler to a model."""

import numbers
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Constraint, Model, Variable, quicksum

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.original.anchor import Anchor
from scipplugin.handler.original.arguments import VariableChecker
from scipplugin.handler.original.constraint import (
    Attachment,
    IndicatorConstraint,
    StillHolds,
    current_of,
    require_problem_stage,
)
from scipplugin.handler.original.form import QuadraticForm, Radius
from scipplugin.handler.original.native import add_native
from scipplugin.handler.registry import attachments_of, handler_for
from scipplugin.handler.transformed import units
from scipplugin.handler.transformed.structure import read_structure
from scipplugin.handler.tuning import Tuning
from scipplugin.relaxation.quadratic import FactorModel, compact

# Up to this size a factor model is multiplied out, which needs no new variable.
_LARGEST_EXPANDED_FACTOR_MODEL = 200


def add_indicator_ball(
    model: Model,
    x: Any,
    z: Any,
    scale: Any = None,
    budget: float | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    name: str | None = None,
    radius: Any = None,
) -> IndicatorConstraint:
    """Require ``sum((scale[i] * x[i])**2) <= budget``, and ``x[i] = 0`` where ``z[i] = 0``.

    Parameters
    ----------
    model : pyscipopt.Model
        A model that is not being solved. Its variables and parameters stay as they are.
    x : list or array of variables
    z : list or array of binary variables
        One for each x. A variable may repeat, and None means that its x is always on.
    scale : array or number, optional
        The default is 1.
    budget : float, optional
        The default is 1.
    cuts : collection of str
        Any of "bigm", "perspective", "submodular", "lifted", "nonnegative" and "hull". With none,
        plain SCIP solves the native constraints.
    name : str, optional
        The name of the native constraint, and the prefix of its links.
    radius : variable or linear expression, optional
        In place of `budget`: the sum is at most ``radius**2``, and ``radius >= 0``. An expression
        brings one new variable. Giving both `budget` and `radius` is an error.

    Returns
    -------
    IndicatorConstraint
    """
    require_problem_stage(model)
    variables = VariableChecker(model)
    switched = variables.switched(x, "x")
    indicators = variables.indicators(z, len(switched), "x")
    if isinstance(scale, np.ndarray) and scale.ndim > 1:
        scale = scale.ravel()
    scales = _checks.vector(1.0 if scale is None else scale, "scale", len(switched))
    if np.abs(scales).max(initial=0) > 1e100:
        raise ValueError("scale is too large to be squared")
    if isinstance(budget, Variable):
        raise TypeError("budget must be a number: add_indicator_quadratic takes a variable")
    side = _right_side(variables, 1.0 if budget is None and radius is None else budget, radius)
    form = QuadraticForm(switched, indicators, scales**2, side.limit, radius=side.radius)
    return _add(model, form, checked_cuts(cuts), _checked_name(model, name, "ball"))


def add_indicator_quadratic(
    model: Model,
    y: Any,
    z: Any,
    matrix: Any,
    budget: float | Variable | None = None,
    cuts: Iterable[str] = DEFAULT_CUTS,
    name: str | None = None,
    radius: Any = None,
) -> IndicatorConstraint:
    """Require ``y' matrix y <= budget``, and ``y[i] = 0`` where ``z[i] = 0``.

    Parameters
    ----------
    model, z, cuts, name, radius
        As for `add_indicator_ball`.
    y : list or array of variables
    matrix : array of shape (n, n), or FactorModel
        Symmetric and positive semidefinite. A factor model of more than 200 variables is never
        multiplied out; instead the model gains one variable for each factor.
    budget : float or variable
        With a variable, only the big-M and perspective cuts apply. Give this or `radius`.

    Returns
    -------
    IndicatorConstraint
    """
    return attach_quadratic(model, y, z, matrix, budget, cuts, name, True, radius)


def attach_quadratic(
    model: Model,
    y: Any,
    z: Any,
    matrix: Any,
    budget: float | Variable | None,
    cuts: Iterable[str],
    name: str | None,
    with_quadratic: bool,
    radius: Any = None,
) -> IndicatorConstraint:
    """As `add_indicator_quadratic`, but the native quadratic and its n² terms may be left out.

    A model without it must never be written, copied, presolved or searched for symmetry.
    """
    require_problem_stage(model)
    variables = VariableChecker(model)
    switched = variables.switched(y, "y")
    indicators = variables.indicators(z, len(switched), "y")
    side = _right_side(variables, budget, radius)
    families, name = checked_cuts(cuts), _checked_name(model, name, "quadratic")
    if not isinstance(matrix, FactorModel):
        matrix = _checks.symmetric_matrix(matrix, "matrix", len(switched))
        _checks.require_semidefinite(matrix, "matrix")
    elif len(matrix) != len(switched):
        raise ValueError(f"matrix has {len(matrix)} rows, but y has length {len(switched)}")
    form, definitions = _form(model, switched, indicators, matrix, side, name)
    return _add(model, form, families, name, definitions, with_quadratic)


def attach_checked(
    model: Model,
    y: Sequence[Variable],
    z: Sequence[Variable | None],
    matrix: Floats | FactorModel,
    limit: float,
    linear: Sequence[tuple[Variable, float]],
    cuts: tuple[str, ...],
    name: str,
    with_quadratic: bool,
) -> IndicatorConstraint:
    """As `attach_quadratic`, for y'·matrix·y + linear ≤ limit in one of the package's own models.

    Nothing is checked, and the model's own rows must make each y zero where its z is.
    """
    form, definitions = _form(model, [*y], [*z], matrix, _RightSide(limit, (*linear,)), name)
    return _add(model, form, cuts, name, definitions, with_quadratic, with_links=False)


class Found(NamedTuple):
    """A quadratic constraint that a model has already.

    Attributes
    ----------
    form : implied by `native` and the rest of the model, links included.
    still_holds : asked at the start of every solve. If it returns False the constraint is left to
        SCIP. It should hold no reference to the model.
    exact : False if `native` says more than the form, so that SCIP must keep enforcing it.
    """

    form: QuadraticForm
    native: Constraint
    still_holds: StillHolds
    exact: bool = True


def attach_existing(
    model: Model, found: Iterable[Found], cuts: Iterable[str] = DEFAULT_CUTS
) -> list[IndicatorConstraint]:
    """Strengthen constraints that the model has already. The model is not changed."""
    require_problem_stage(model)
    families = checked_cuts(cuts)
    attachments = [
        Attachment(native.name, form, families, native, 1.0, [], still_holds, exact)
        for form, native, still_holds, exact in found
    ]
    return _register(model, attachments)


def handled_constraints(model: Model) -> list[Constraint]:
    """Return the native constraints, links included, that the handler answers for."""
    return [c for each in current_of(attachments_of(model), model) for c in each.constraints]


def set_tuning(model: Model, tuning: Tuning) -> None:
    handler_for(model).tuning = tuning


@dataclass(frozen=True)
class _RightSide:
    limit: float = 0.0
    linear: tuple[tuple[Variable, float], ...] = ()
    radius: Radius | None = None


def _right_side(variables: VariableChecker, budget: Any, radius: Any) -> _RightSide:
    if budget is not None and radius is not None:
        raise ValueError("budget and radius are both given: give one, as the budget is radius**2")
    if budget is None and radius is None:
        raise TypeError("the constraint needs a budget or a radius")
    if isinstance(budget, Variable):
        return _RightSide(linear=((variables.one(budget, "budget"), -1.0),))
    if radius is None:
        return _RightSide(_checks.number(budget, "budget", 0))
    if not isinstance(radius, numbers.Real):
        terms, radius = variables.affine(radius, "radius")
        if terms:
            return _RightSide(radius=Radius(terms, radius))
    return _RightSide(_checks.number(radius, "radius", 0) ** 2)


def _form(
    model: Model,
    y: list[Variable],
    z: list[Variable | None],
    matrix: Floats | FactorModel,
    side: _RightSide,
    name: str,
) -> tuple[QuadraticForm, list[Constraint]]:
    """Return the form, and the definitions of the variables that a large factor model brings."""
    definitions: list[Constraint] = []
    if not isinstance(matrix, FactorModel):
        array = matrix
    elif len(matrix) <= _LARGEST_EXPANDED_FACTOR_MODEL:
        array = matrix.dense()
    else:
        exposures, variances, definitions = _add_exposures(model, y, matrix.loadings, name)
        y, z = y + exposures, z + [None] * len(exposures)
        array = np.concatenate([matrix.specific_variances, variances])
    form = QuadraticForm(y, z, compact(array), side.limit, side.linear, radius=side.radius)
    return form, definitions


def _add_radius(
    model: Model, form: QuadraticForm, radius: Radius, name: str
) -> tuple[QuadraticForm, Constraint]:
    """Make the radius one variable that is at least 0, as SCIP needs it to see a cone."""
    total = quicksum(coefficient * variable for variable, coefficient in radius.terms)
    (first, _), *others = radius.terms
    if not (others or radius.constant or any(first.ptr() == y.ptr() for y in form.y)):
        return form, model.addCons(total >= 0, name=f"{name}_radius")
    variable = model.addVar(f"{name}_radius")
    row = model.addCons(total + radius.constant == variable, name=f"{name}_radius")
    return replace(form, radius=Radius([(variable, 1.0)])), row


def _add(
    model: Model,
    form: QuadraticForm,
    cuts: tuple[str, ...],
    name: str,
    definitions: Iterable[Constraint] = (),
    with_quadratic: bool = True,
    with_links: bool = True,
) -> IndicatorConstraint:
    # With nothing to square, or no room, linear rows say everything.
    if not form.matrix.any() or not (form.is_ball or form.linear or form.radius):
        cuts, with_links = (), True
    if not cuts and form.matrix.any():
        _review_units(model, form, name)
    if form.radius:
        form, row = _add_radius(model, form, form.radius, name)
        definitions = [*definitions, row]
    may_lead = bool(cuts) and form.suits_lp
    natives = add_native(model, form, name, may_lead, with_quadratic or not may_lead, with_links)
    added = [*natives.constraints, *definitions]
    attachment = Attachment(
        name, form, cuts, natives.quadratic, natives.unit, added, natives.is_intact
    )
    return _register(model, [attachment])[0]


def _review_units(model: Model, form: QuadraticForm, name: str) -> None:
    """Without the handler, there is no later chance to warn."""
    bare = Attachment(name, form, (), None, 1.0, [], lambda *_: True)
    if form.is_ball:
        reach = np.array([max(-y.getLbOriginal(), y.getUbOriginal()) for y in form.y])
        advice = units.advice(bare, reach, form.limit)
    else:
        (context,) = read_structure(model, [bare]).contexts
        advice = units.advice(bare, context.reach, context.typical_square)
    if advice:
        warnings.warn(advice, units.UnitsWarning, stacklevel=4)


def _register(model: Model, attachments: list[Attachment]) -> list[IndicatorConstraint]:
    # Those of one call share an anchor.
    variables = (v for each in attachments for v in each.form.y or [t[0] for t in each.form.linear])
    first = next(variables, None)
    anchor = None if first is None else Anchor(model, first)
    for attachment in attachments:
        attachment.anchor = anchor
    if handled := [attachment for attachment in attachments if attachment.cuts]:
        handler_for(model).attachments.extend(handled)
    return [IndicatorConstraint(model, attachment) for attachment in attachments]


def _checked_name(model: Model, name: str | None, kind: str) -> str:
    if name is None:
        taken = {attachment.name for attachment in attachments_of(model)}
        number = model.getNConss()
        while f"{kind}{number}" in taken:
            number += 1
        return f"{kind}{number}"
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, not {type(name).__name__}")
    return name


def _add_exposures(
    model: Model, y: list[Variable], loadings: Floats, name: str
) -> tuple[list[Variable], Floats, list[Constraint]]:
    """Add a variable for each factor. Return them, their weights and their definitions."""
    exposures, definitions = [], []
    columns = loadings.T[loadings.any(axis=0)]
    sizes = np.abs(columns).max(axis=1)
    for j, column in enumerate(columns / sizes[:, None]):
        exposure = model.addVar(f"{name}_factor_{j}", lb=None)
        total = quicksum(value * held for value, held in zip(column.tolist(), y, strict=True))
        definitions.append(model.addCons(total == exposure, name=f"{name}_exposure_{j}"))
        exposures.append(exposure)
    return exposures, sizes**2, definitions
