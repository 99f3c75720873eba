"""Gives each constraint one owner in a solve: the handler or SCIP.

Where SCIP leads, it has the constraint as it was written, scaled up if it is tiny, and the handler
only adds cuts. Where the handler leads, a stand-in replaces the native constraint, to keep copies
of the transformed problem complete. It does not propagate in presolve, and afterwards it is sealed
in a disabled conjunction, which is only checked and copied. SCIP is promised nothing about it.
"""

from collections.abc import Iterable
from dataclasses import replace

from pyscipopt import Constraint, Model

from scipplugin.handler.addresses import Scip
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.native import native_unit, terms_of
from scipplugin.handler.transformed.structure import Context, Structure

# Presolve merges constraints with the same expression. A stand-in must not swallow another's side.
_ODD_FACTOR = 0.9990234375
_SEAL = "indicator_quadratics"
# SCIP's presolve drops a constraint, or tightens bounds by it, to absolute tolerances.
_TINY, _SCALED_UP = 1e-3, 0.1


def _is_better_led(each: Context, structure: Structure) -> bool:
    """Whether the handler is likely to beat SCIP's own relaxation of the constraint."""
    if each.attachment.form.radius:
        return False
    if each.is_closed or (each.attachment.added and each.is_hard_for_the_lp):
        return True
    # SCIP's own relaxation is the less reliable, and in a small model it saves little.
    if structure.is_small and not structure.is_mostly_linear:
        return True
    # The cuts do not beat a user's factor form, nor SCIP's perspective cuts on a variable budget.
    form, is_added = each.attachment.form, bool(each.attachment.added)
    return form.matrix.ndim == 1 and (form.is_ball or is_added) and not structure.is_mostly_linear


def choose_leaders(structure: Structure) -> None:
    for each in structure.contexts:
        attachment = each.attachment
        attachment.leads = attachment.native is None or _is_better_led(each, structure)


class Ownership:
    """Exchanges the native constraints for which the handler leads, and scales up tiny others.

    `all_contexts` includes those that get no cuts, which `structure` leaves out.
    """

    def __init__(
        self, model: Model, scip: Scip, structure: Structure, all_contexts: Iterable[Context]
    ) -> None:
        self._model, self._scip = model, scip
        contexts = structure.contexts
        self._to_replace = [each for each in contexts if each.attachment.is_replaced]
        # Only SCIP's own relaxation copes with every unbounded LP, so there it still enforces.
        self._owned = [each.attachment for each in self._to_replace if each.is_bounded]
        self._to_scale_up = [
            each
            for each in all_contexts
            if not (each.attachment.added or each.attachment.is_replaced)
            and 0 < each.native_size < _TINY
        ]
        self._to_wake = [
            each.attachment
            for each in contexts
            if structure.is_mostly_linear or not each.attachment.leads
        ]
        # What states the owned constraints now: their stand-ins, or the seal around them.
        self._held: list[int] = []
        self._is_sealed = False

    def presolve(self) -> None:
        """A stand-in has only the form's variables, so presolve can remove a user's others."""
        self._scale_up()
        contexts, self._to_replace = self._to_replace, []
        for each in contexts:
            if natives := _natives(self._scip, [each.attachment]):
                self._add(self._stand_in(each.attachment, each.is_bounded), each.is_bounded)
                self._scip.delete(*natives)
        self.wake_links()

    def wake_links(self) -> None:
        """SCIP's flow covers and presolve need the big-M rows."""
        attachments, self._to_wake = self._to_wake, []
        rows = (row for each in attachments for row in each.added if row.isLinear())
        for row in _transformed(self._scip, rows):
            self._scip.wake(row)

    def withdraw(self) -> None:
        """SCIP is about to analyse every nonlinear constraint, in time cubic in its size."""
        # Without presolve there are no stand-ins yet.
        if self._to_replace:
            self._to_replace = []
            discard_natives(self._scip, self._owned)
        self._delete_held()

    def seal(self) -> None:
        """SCIP has set its nonlinear constraints up, and never looks into a disabled one."""
        # After a restart, a seal beside other nonlinear constraints can crash SCIP 10.0.
        model = self._model
        is_unsafe = model.getNRuns() > 1 and any(map(Constraint.isNonlinear, model.getConss()))
        if self._owned and not is_unsafe:
            stand_ins = [self._stand_in(attachment) for attachment in self._owned]
            self._add(self._scip.create_conjunction(_SEAL, stand_ins))
            self._scip.disable(*self._held)
            self._is_sealed = True

    def unseal(self) -> None:
        """Prepare the presolve that follows a restart."""
        if self._is_sealed:
            self._is_sealed = False
            self._delete_held()
            for attachment in self._owned:
                self._add(self._stand_in(attachment))

    def release(self) -> None:
        while self._held:
            self._scip.release(self._held.pop())

    def _scale_up(self) -> None:
        contexts, self._to_scale_up = self._to_scale_up, []
        for each in contexts:
            for native in _natives(self._scip, [each.attachment]):
                multiple = self._scip.create_multiple(native, _SCALED_UP / each.native_size)
                self._add(multiple, hold=False)
                self._scip.delete(native)

    def _stand_in(self, attachment: Attachment, separate: bool = True) -> int:
        model, form = self._model, attachment.form
        transformed = replace(
            form,
            y=[*map(model.getTransformedVar, form.y)],
            linear=[(model.getTransformedVar(v), c) for v, c in form.linear],
        )
        unit = native_unit(form) / _ODD_FACTOR
        terms, limit = terms_of(transformed, unit), form.limit / unit
        return self._scip.create_quadratic(attachment.name, terms, limit, separate, False)

    def _add(self, created: int, hold: bool = True) -> None:
        self._scip.add(created)
        if hold:
            self._held.append(created)
        else:
            self._scip.release(created)

    def _delete_held(self) -> None:
        for constraint in filter(self._scip.is_active, self._held):
            self._scip.delete(constraint)
        self.release()


def discard_natives(scip: Scip, attachments: Iterable[Attachment]) -> None:
    for native in _natives(scip, attachments):
        scip.delete(native)


def _natives(scip: Scip, attachments: Iterable[Attachment]) -> list[int]:
    return _transformed(scip, (each.native for each in attachments if each.native is not None))


def _transformed(scip: Scip, originals: Iterable[Constraint]) -> list[int]:
    return [address for address in map(scip.transformed, originals) if address is not None]
