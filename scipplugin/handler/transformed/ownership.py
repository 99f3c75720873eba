"""Keeps SCIP from doing the handler's work a second time on the native constraints.

A native constraint stays in the transformed problem, so that any copy of it is complete, and it
still checks every solution. But it should put no variable and no row into the LP. SCIP decides
that when a constraint enters the solving stage, so the constraint is exchanged just then.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyscipopt import Constraint, Model, quicksum
from pyscipopt.scip import ExprCons

from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.original.native import quadratic_constraint
from scipplugin.handler.transformed.structure import Context, Structure

# A native constraint with a tolerance finer than this share of the handler's is left to SCIP.
_FINEST_STRICTNESS = 1e-3
# Each spares SCIP the eigenvalues of an n x n matrix, for a constraint that is known to be convex.
_NO_ANALYSIS = {"constraints/nonlinear/assumeconvex": True, "nlhdlr/soc/compeigenvalues": False}
# SCIP 10.0's search for symmetry crashes on a product x·x that presolve has not simplified.
_NO_SYMMETRY = {"misc/allowstrongdualreds": False}
# After a restart, SCIP 10.0's own perspective cuts can remove the optimum.
_NO_PERSPECTIVE = {"nlhdlr/perspective/enabled": False}
PRESOLVE_ROUNDS = ("presolving/maxrounds", "constraints/nonlinear/maxprerounds")


def _is_better_led(each: Context, structure: Structure) -> bool:
    """Whether the handler is likely to beat SCIP's own relaxation of the constraint."""
    if each.is_closed or (each.attachment.added and each.is_hard_for_the_lp):
        return True
    # On a dense matrix, the cuts alone do not beat the factor form that a user may have.
    is_diagonal = each.attachment.form.matrix.ndim == 1
    return not structure.is_mostly_linear and (is_diagonal or structure.suits_search)


class Ownership:
    """Decides for which attachments the handler leads, for one solve.

    A parameter that it overrides is restored within the same step of SCIP.
    """

    def __init__(self, model: Model, structure: Structure) -> None:
        self._model = model
        self._saved: dict[str, Any] = {}
        self._natives: dict[Attachment, Constraint] = {}
        for each in structure.contexts:
            attachment = each.attachment
            is_coarse = attachment.unit >= _FINEST_STRICTNESS * attachment.norm
            attachment.leads = is_coarse and _is_better_led(each, structure)
            # Only SCIP's own relaxation copes with every unbounded LP.
            if attachment.leads and each.is_bounded and attachment.native:
                self._natives[attachment] = attachment.native
        self._activated = [
            each.attachment for each in structure.contexts if structure.is_mostly_linear
        ]
        takes_all = len(self._natives) == len(structure.contexts)
        self._is_alone = takes_all and not structure.has_other_nonlinear

    def before_presolve(self) -> None:
        """Exchange users' constraints for quiet ones, so that their auxiliary variables can go."""
        model = self._model
        for attachment in self._activated:
            self._activate(attachment)
        for attachment, original in self._natives.items():
            native = model.getTransformedCons(original)
            if not attachment.added:
                model.delCons(native)
                native = self._add(attachment, enforce=True)
            self._natives[attachment] = native

    def leave_to_scip(self) -> None:
        self._natives.clear()

    def skip_symmetry(self) -> None:
        self._override(_NO_SYMMETRY)

    def skip_analysis(self) -> None:
        # These parameters act on every nonlinear constraint, so all must be the handler's.
        if self._is_alone:
            self._override(_NO_ANALYSIS)

    def skip_perspective_if_unsafe(self) -> None:
        if self._model.getNRuns() > 1:
            self._override(_NO_PERSPECTIVE)

    def restore_parameters(self) -> None:
        saved, self._saved = self._saved, {}
        # SCIP also ends a presolve that was cut short when the model is being freed.
        with suppress(ReferenceError):
            self._model.setParams(saved)

    def before_first_lp(self) -> None:
        """SCIP builds no relaxation for a constraint that arrives unenforced."""
        model = self._model
        # What presolve has removed may be freed, so only its address may be looked at.
        owners = {native.ptr(): attachment for attachment, native in self._natives.items()}
        active = [constraint for constraint in model.getConss() if constraint.isNonlinear()]
        are_ours = all(c.ptr() in owners and c.name == owners[c.ptr()].name for c in active)
        # Deleting a constraint now would corrupt any other that shares a square with it.
        if not (self._is_alone and are_ours):
            return
        # A dense matrix costs more to write again than its one variable in the LP does.
        if all(attachment.form.matrix.ndim == 2 for attachment in self._natives):
            return
        attachments = [owners[constraint.ptr()] for constraint in active]
        for constraint in active:
            model.delCons(constraint)
        self.skip_analysis()
        try:
            self._natives = {each: self._add(each, enforce=False) for each in attachments}
        finally:
            self.restore_parameters()
        for native in self._natives.values():
            model.setEnforced(native, True)

    def _activate(self, attachment: Attachment) -> None:
        """Let SCIP work on a quiet twin. Its flow covers and presolve need the big-M rows."""
        model = self._model
        for quiet in (each for each in attachment.added if not each.isSeparated()):
            if quiet.isLinear():
                variables = map(model.getTransformedVar, model.getConsVars(quiet) or ())
                terms = zip(model.getConsVals(quiet) or (), variables, strict=True)
                model.delCons(model.getTransformedCons(quiet))
                row = quicksum(value * variable for value, variable in terms)
                sides = model.getLhs(quiet), model.getRhs(quiet)
                model.addCons(ExprCons(row, *sides), name=quiet.name)
            elif not attachment.leads:
                model.delCons(model.getTransformedCons(quiet))
                self._add(attachment, enforce=True, quiet=False)

    def _override(self, parameters: dict[str, Any]) -> None:
        self._saved = {name: self._model.getParam(name) for name in parameters} | self._saved
        self._model.setParams(parameters)

    def _add(self, attachment: Attachment, enforce: bool, quiet: bool = True) -> Constraint:
        model, form = self._model, attachment.form
        transformed = replace(
            form,
            y=[*map(model.getTransformedVar, form.y)],
            linear=[(model.getTransformedVar(v), c) for v, c in form.linear],
        )
        unit = attachment.norm * attachment.strictness
        return quadratic_constraint(model, transformed, unit, attachment.name, quiet, enforce)
