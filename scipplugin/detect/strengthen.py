"""Attaches the handler to the constraints of an existing model that provably fit it."""

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyscipopt import Constraint, Model

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.detect.bounds import Bounds
from scipplugin.detect.links import Links
from scipplugin.detect.quadratics import Quadratic, read_quadratics
from scipplugin.detect.recognise import Finding, Recogniser
from scipplugin.detect.report import Declined, Report, Skipped, Strengthened
from scipplugin.detect.rows import LINEAR_KINDS, LinearPart
from scipplugin.handler import library
from scipplugin.handler.attach import attach_existing, handled_constraints
from scipplugin.handler.original.constraint import require_problem_stage
from scipplugin.handler.registry import attachments_of

Outcome = Finding | Declined


def strengthen(model: Model, cuts: Iterable[str] = DEFAULT_CUTS) -> Report:
    """Find the convex quadratic constraints with indicators in a model, and attach the handler.

    The model keeps its variables, constraints, parameters and optimum. Whatever is not proved to
    fit is left to SCIP, and so is a constraint whose proof a later change to the model undoes.
    A second call adds only what is new.

    Parameters
    ----------
    model : pyscipopt.Model
        A model that is not being solved.
    cuts : collection of str
        Any of "bigm", "perspective", "submodular" and "lifted".

    Returns
    -------
    Report
        With the lists ``strengthened`` and ``skipped``. Each skipped entry has a ``reason``.
    """
    require_problem_stage(model)
    families = checked_cuts(cuts)
    strengthened, skipped = [], []
    with _collector_paused():
        verdicts = _examine(model)
        _retire_outdated(
            model, {c.ptr() for c, outcome in verdicts if isinstance(outcome, Finding)}
        )
        for constraint, outcome in verdicts:
            if isinstance(outcome, Declined):
                skipped.append(Skipped(constraint.name, str(outcome)))
            elif not families:
                skipped.append(Skipped(constraint.name, "it fits, but no cuts were chosen"))
            else:
                strengthened.append(_attach(model, constraint, outcome, families))
    return Report(strengthened, skipped)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A scan makes many objects and no cycles. Collections would take a third of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _examine(model: Model) -> list[tuple[Constraint, Outcome]]:
    """Return the verdict on each nonlinear constraint that is not a link."""
    by_kind: dict[str, list[Constraint]] = defaultdict(list)
    for constraint in model.getConss(transformed=False):
        kind = constraint.getConshdlrName()
        by_kind["linear" if kind in LINEAR_KINDS else kind].append(constraint)
    if not (nonlinear := by_kind["nonlinear"]):
        return []
    if not library.is_available():
        reason = Declined("its terms cannot be checked, because SCIP's library was not found")
        return [(constraint, reason) for constraint in nonlinear]
    linear = LinearPart(model, by_kind["linear"])
    bounds = Bounds(linear)
    links = Links(linear, bounds)
    for constraint in by_kind["indicator"]:
        links.add_indicator(model, constraint)
    for constraint in by_kind["SOS1"]:
        links.add_sos1(model, constraint)
    candidates = [
        (constraint, reading)
        for constraint, reading in zip(
            nonlinear, read_quadratics(model, linear, nonlinear), strict=True
        )
        if not (isinstance(reading, Quadratic) and links.add_product(reading))
    ]
    handled = set(map(Constraint.ptr, handled_constraints(model)))
    recogniser = Recogniser(linear, bounds, links)
    return [
        (constraint, _verdict(recogniser, reading, constraint.ptr() in handled))
        for constraint, reading in candidates
    ]


def _verdict(recogniser: Recogniser, reading: Quadratic | Declined, is_handled: bool) -> Outcome:
    if is_handled:
        return Declined("it is strengthened already")
    if isinstance(reading, Declined):
        return reading
    try:
        return recogniser.recognise(reading)
    except Declined as reason:
        return reason.with_traceback(None)


def _retire_outdated(model: Model, renewed: set[int]) -> None:
    """An earlier finding must not come back next to its successor when a change is undone."""
    for attachment in attachments_of(model):
        if not attachment.added and attachment.native and attachment.native.ptr() in renewed:
            attachment.removed = True


def _attach(
    model: Model, native: Constraint, finding: Finding, cuts: tuple[str, ...]
) -> Strengthened:
    form = finding.form
    return Strengthened(
        name=native.name,
        variables=len(form.y),
        switched=sum(z is not None for z in form.z),
        substituted=finding.substituted,
        separable=form.matrix.ndim == 1,
        budget=None if form.linear else form.limit,
        constraint=attach_existing(model, form, native, finding.premises, cuts),
    )
