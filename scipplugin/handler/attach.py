"""The one-line ways to attach the handler to a model."""

import numbers
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscipopt import Constraint, Model, Variable, quicksum

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.handler.original.arguments import VariableChecker
from scipplugin.handler.original.constraint import (
    Attachment,
    IndicatorConstraint,
    require_problem_stage,
)
from scipplugin.handler.original.form import QuadraticForm, Radius
from scipplugin.handler.original.native import add_native
from scipplugin.handler.registry import attachments_of, handler_for
from scipplugin.handler.tuning import Tuning
from scipplugin.relaxation.quadratic import FactorModel, compact

# Up to this size a factor model is multiplied out, which needs no new variable.
_LARGEST_EXPANDED_FACTOR_MODEL = 200
_SAFE_SIZES = (5e-7, 2e5)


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
        Any of "bigm", "perspective", "submodular" and "lifted". With none, plain SCIP solves
        the native constraints.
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
    definitions: list[Constraint] = []
    if not isinstance(matrix, FactorModel):
        matrix = _checks.symmetric_matrix(matrix, "matrix", len(switched))
        _checks.require_semidefinite(matrix, "matrix")
    elif len(matrix) != len(switched):
        raise ValueError(f"matrix has {len(matrix)} rows, but y has length {len(switched)}")
    elif len(matrix) <= _LARGEST_EXPANDED_FACTOR_MODEL:
        matrix = matrix.dense()
    else:
        exposures, variances, definitions = _add_exposures(model, switched, matrix.loadings, name)
        switched, indicators = switched + exposures, indicators + [None] * len(exposures)
        matrix = np.concatenate([matrix.specific_variances, variances])
    form = QuadraticForm(
        switched, indicators, compact(matrix), side.limit, side.linear, radius=side.radius
    )
    return _add(model, form, families, name, definitions, with_quadratic)


def attach_existing(
    model: Model,
    form: QuadraticForm,
    native: Constraint,
    still_holds: Callable[[Model], bool],
    cuts: Iterable[str] = DEFAULT_CUTS,
    name: str | None = None,
) -> IndicatorConstraint:
    """Strengthen a quadratic constraint that the model has already. The model is not changed.

    Parameters
    ----------
    form
        Equivalent to `native` given the rest of the model, which must also imply the form's
        links. It keeps the scale of `native`, apart from the sign.
    native
        The user's constraint, with one finite side.
    still_holds
        Asked at the start of every solve. If it returns False the constraint is left to SCIP.
        It should hold no reference to the model.
    """
    require_problem_stage(model)
    attachment = Attachment(
        name or native.name, form, checked_cuts(cuts), native, 1.0, [], still_holds
    )
    return _register(model, attachment)


def handled_constraints(model: Model) -> list[Constraint]:
    """Return the native constraints, links included, that the handler answers for."""
    handled: list[Constraint] = []
    for attachment in attachments_of(model):
        if attachment.is_current(model):
            handled += attachment.constraints
    return handled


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
) -> IndicatorConstraint:
    _warn_of_extreme_sizes(form, name)
    if form.radius:
        form, row = _add_radius(model, form, form.radius, name)
        definitions = [*definitions, row]
    # With nothing to square, or no room, linear rows say everything.
    if not form.matrix.any() or not (form.is_ball or form.linear or form.radius):
        cuts = ()
    quiet = bool(cuts) and form.suits_lp
    natives = add_native(model, form, name, quiet, links_only=quiet and not with_quadratic)
    added = [*natives.constraints, *definitions]
    attachment = Attachment(
        name, form, cuts, natives.quadratic, natives.unit, added, natives.is_intact
    )
    return _register(model, attachment)


def _warn_of_extreme_sizes(form: QuadraticForm, name: str) -> None:
    for y, size in zip(form.y, form.sizes.tolist(), strict=True):
        # Tight bounds make a large size harmless.
        reach = min(size, max(-y.getLbOriginal(), y.getUbOriginal()))
        if size < _SAFE_SIZES[0] or reach > _SAFE_SIZES[1]:
            warnings.warn(
                f"'{name}' lets '{y.name}' reach about {reach:.1e}, where SCIP's absolute "
                "tolerances can give a wrong optimum: measure it in other units",
                stacklevel=4,
            )
            return


def _register(model: Model, attachment: Attachment) -> IndicatorConstraint:
    if attachment.cuts:
        handler_for(model).attachments.append(attachment)
    return IndicatorConstraint(model, attachment)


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
