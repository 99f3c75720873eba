"""Attaches the handler to the constraints of an existing model that provably fit it."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyscipopt import Model, Variable

from scipplugin.cuts.families import DEFAULT_CUTS, checked_cuts
from scipplugin.detect.premises import Premises, StillHolds
from scipplugin.detect.recognise import Finding, recognise
from scipplugin.detect.report import Report, Skipped, Strengthened
from scipplugin.detect.snapshot import Snapshot, take_snapshot
from scipplugin.handler import library
from scipplugin.handler.arrays import OriginalArrays, positions
from scipplugin.handler.attach import Found, attach_existing
from scipplugin.handler.original.constraint import Attachment, current_of, require_problem_stage
from scipplugin.handler.original.form import QuadraticForm, Radius
from scipplugin.handler.registry import attachments_of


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
        The families of cuts, as for `add_indicator_ball`.

    Returns
    -------
    Report
        With the lists ``strengthened`` and ``skipped``. Each skipped entry has a ``reason``.
    """
    require_problem_stage(model)
    families = checked_cuts(cuts)
    if not library.is_available():
        missing = "its terms cannot be read, because SCIP's library was not found"
        constraints = model.getConss(transformed=False)
        return Report([], [Skipped(c.name, missing) for c in constraints if c.isNonlinear()])
    original = OriginalArrays(model)
    if not original.are("nonlinear").any():
        return Report([], [])
    with _collector_paused():
        snapshot = take_snapshot(original)
        verdicts = recognise(snapshot, lambda x: _name("var", snapshot.variables.item(x)))
        addresses = snapshot.nonlinear.addresses.tolist()
        current = current_of(attachments_of(model), model)
        handled = {c.ptr() for each in current if not _is_companion(each) for c in each.constraints}
        verdicts |= {i: "it is strengthened already" for i in verdicts if addresses[i] in handled}
        findings = {i: each for i, each in verdicts.items() if isinstance(each, Finding)}
        strengthened = []
        if families and findings and (handled or not all(f.reason for f in findings.values())):
            _retire_outdated(model, {addresses[i] for i in findings})
            strengthened = _attach(model, original, snapshot, findings, families)
        skipped = [
            Skipped(_name("cons", addresses[i]), reason or "it fits, but no cuts were chosen")
            for i, verdict in verdicts.items()
            if (reason := verdict if isinstance(verdict, str) else verdict.reason) or not families
        ]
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


def _name(kind: str, address: int) -> str:
    return library.call(f"SCIP{kind}GetName", address).decode(errors="replace")


def _is_companion(attachment: Attachment) -> bool:
    """Whether it has no switch, and was attached only so that the search knows the whole model."""
    check = attachment.still_holds
    return isinstance(check, StillHolds) and bool(check.premises.findings[check.number].reason)


def _retire_outdated(model: Model, renewed: set[int]) -> None:
    """An earlier finding must not come back next to its successor when a change is undone."""
    for attachment in attachments_of(model):
        if not attachment.added and attachment.native and attachment.native.ptr() in renewed:
            attachment.removed = True


def _attach(
    model: Model,
    original: OriginalArrays,
    snapshot: Snapshot,
    findings: dict[int, Finding],
    cuts: tuple[str, ...],
) -> list[Strengthened]:
    premises, variables = Premises(snapshot, findings), model.getVars()
    constraints = model.getConss(transformed=False)
    places = positions(original.constraints, snapshot.nonlinear.addresses).tolist()
    found, entries = [], []
    for i, finding in findings.items():
        form, native = _form(finding, variables), constraints[places[i]]
        has_binary = any(switch and switch.literals for switch in finding.switches)
        found.append(Found(form, native, StillHolds(premises, i), finding.is_exact and has_binary))
    constraints_attached = attach_existing(model, found, cuts)
    for finding, (form, *_), attached in zip(
        findings.values(), found, constraints_attached, strict=True
    ):
        if not finding.reason:
            entry = Strengthened(
                name=attached.name,
                variables=len(form.y),
                switched=len(form.y) - finding.switches.count(None),
                substituted=finding.substituted,
                separable=form.matrix.ndim == 1,
                budget=None if form.linear or form.radius else form.limit,
                constraint=attached,
                cone=form.radius is not None,
            )
            entries.append(entry)
    return entries


def _form(finding: Finding, variables: list[Variable]) -> QuadraticForm:
    y, matrix, linear, limit = finding.inequality
    z: list[Variable | None] = [None] * len(y)
    complemented, off_values, either = [], {}, {}
    for i, switch in enumerate(finding.switches):
        if switch is None:
            continue
        literals, value, _ = switch
        if len(literals) == 1:
            z[i] = variables[literals[0] // 2]
            if literals[0] % 2:
                complemented.append(i)
        elif literals:
            either[i] = [variables[literal // 2] for literal in literals]
        if value:
            off_values[i] = value
    radius = finding.radius
    return QuadraticForm(
        [variables[x] for x in y],
        z,
        matrix,
        limit,
        [(variables[x], coefficient) for x, coefficient in linear.items()],
        frozenset(complemented),
        radius and Radius([(variables[x], c) for x, c in radius.terms.items()], radius.constant),
        off_values,
        either,
    )
