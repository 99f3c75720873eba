"""Gives each constraint one owner in a solve: the handler or SCIP.

Where SCIP leads, it has the constraint as it was written, and the handler only adds cuts. Where
the handler leads, a disabled stand-in replaces the native constraint. That keeps copies and files
of the transformed problem complete, but SCIP neither propagates, separates nor enforces it, and is
promised nothing about it.
"""

from collections.abc import Iterable
from dataclasses import replace

from pyscipopt import Constraint, Model

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.native import native_unit, terms_of
from scipplugin.handler.transformed.structure import Context, Structure

# Presolve merges constraints with the same expression. A stand-in must not swallow another's side.
_ODD_FACTOR = 0.9990234375
_IN_THE_LP = ("Separated", "Enforced")
_AWAKE = ("Initial", "Separated", "Propagated")


def _is_better_led(each: Context, structure: Structure) -> bool:
    """Whether the handler is likely to beat SCIP's own relaxation of the constraint."""
    if each.is_closed or (each.attachment.added and each.is_hard_for_the_lp):
        return True
    # On a dense matrix, the cuts alone do not beat the factor form that a user may have.
    is_diagonal = each.attachment.form.matrix.ndim == 1
    return not structure.is_mostly_linear and (is_diagonal or structure.suits_search)


class Ownership:
    """Decides who leads for each attachment. It must be created before presolve ends."""

    def __init__(self, model: Model, structure: Structure) -> None:
        self._stand_ins: list[int] = []
        self._withdrawn: list[int] = []
        self._to_wake: list[Attachment] = []
        for each in structure.contexts:
            attachment = each.attachment
            attachment.leads = attachment.native is None or _is_better_led(each, structure)
        # Without SCIP's library the native constraints stay as they are, beside the handler.
        self._scip = Scip(model) if library.is_available() else None
        if not self._scip:
            return
        for each in structure.contexts:
            if each.attachment.is_replaced:
                self._replace(model, self._scip, each)
            if structure.is_mostly_linear or not each.attachment.leads:
                self._to_wake.append(each.attachment)

    def wake_links(self) -> None:
        """SCIP's flow covers and presolve need the big-M rows."""
        attachments, self._to_wake = self._to_wake, []
        if scip := self._scip:
            rows = (row for each in attachments for row in each.added if row.isLinear())
            for row in _transformed(scip, rows):
                scip.set_flags(row, _AWAKE, True)

    def before_run(self) -> None:
        """SCIP is about to analyse each nonlinear constraint and give it variables in the LP."""
        if scip := self._scip:
            active = [*filter(scip.is_active, self._stand_ins)]
            # Their return would corrupt any other constraint that shares a square with them.
            self._withdrawn = active if len(active) == scip.count_nonlinear() else []
            for stand_in in active:
                (scip.delete if self._withdrawn else scip.disable)(stand_in)

    def bring_back(self) -> None:
        """SCIP builds no relaxation for a constraint that arrives unenforced."""
        withdrawn, self._withdrawn = self._withdrawn, []
        if scip := self._scip:
            for stand_in in withdrawn:
                scip.set_flags(stand_in, _IN_THE_LP, False)
                scip.add(stand_in)
                scip.disable(stand_in)
                scip.set_flags(stand_in, _IN_THE_LP, True)

    def after_restart(self) -> None:
        """A disabled constraint would miss that presolve fixes its variables.

        SCIP cannot enable it at this stage, but does so when it is added.
        """
        withdrawn, self._withdrawn = self._withdrawn, []
        if scip := self._scip:
            active = [*filter(scip.is_active, self._stand_ins)]
            for stand_in in active:
                scip.delete(stand_in)
            for stand_in in active + withdrawn:
                scip.add(stand_in)

    def release(self) -> None:
        if scip := self._scip:
            while self._stand_ins:
                scip.release(self._stand_ins.pop())

    def _replace(self, model: Model, scip: Scip, each: Context) -> None:
        """The stand-in has only the form's variables, so presolve can remove a user's others."""
        attachment, form = each.attachment, each.attachment.form
        assert attachment.native is not None
        products = [c for c in attachment.added if c is not attachment.native and c.isNonlinear()]
        held = _transformed(scip, products)
        for native in _transformed(scip, [attachment.native]):
            transformed = replace(
                form,
                y=[*map(model.getTransformedVar, form.y)],
                linear=[(model.getTransformedVar(v), c) for v, c in form.linear],
            )
            unit = native_unit(form) / _ODD_FACTOR
            terms, limit = terms_of(transformed, unit), form.limit / unit
            held.append(scip.add_quadratic(attachment.name, terms, limit, each.is_bounded, False))
            scip.delete(native)
        # Only SCIP's own relaxation copes with every unbounded LP, so there it still enforces.
        for stand_in in held if each.is_bounded else ():
            scip.capture(stand_in)
            self._stand_ins.append(stand_in)


def _transformed(scip: Scip, originals: Iterable[Constraint]) -> list[int]:
    return [address for address in map(scip.transformed, originals) if address is not None]
