"""Keeps SCIP from doing the handler's work a second time on the native constraints.

A native constraint stays in the transformed problem, so that any copy of it is complete, and it
still checks every solution. But it should put no variable and no row into the LP. SCIP decides
that when a constraint enters the solving stage, so the constraint is exchanged just then.
"""

from dataclasses import replace
from typing import Any

from pyscipopt import Constraint, Model

from scipplugin.handler.constraint import Attachment
from scipplugin.handler.survey import Survey
from scipplugin.handler.twin import quadratic_constraint

# A native constraint with a tolerance finer than this share of the handler's is left to SCIP.
_FINEST_STRICTNESS = 1e-3
_NO_ANALYSIS = {"constraints/nonlinear/assumeconvex": True, "nlhdlr/soc/compeigenvalues": False}


class Takeover:
    """Decides for which attachments the handler leads, for one solve."""

    def __init__(self, model: Model, survey: Survey) -> None:
        self._model = model
        self._natives: dict[Attachment, Constraint | None] = {}
        self._saved: dict[str, Any] = {}
        for each in survey.surroundings:
            attachment = each.attachment
            # On a dense matrix, the cuts alone do not beat the factor form that a user may have.
            is_better = attachment.added or attachment.form.matrix.ndim == 1 or survey.suits_search
            attachment.leads = (
                bool(is_better) and attachment.unit >= _FINEST_STRICTNESS * attachment.norm
            )
            # Only SCIP's own relaxation copes with an unbounded LP.
            if attachment.leads and each.is_bounded:
                self._natives[attachment] = None
        self._is_alone = (
            len(self._natives) == len(survey.surroundings) and not survey.has_other_nonlinear
        )

    def avoid_symmetry_crash(self) -> None:
        """SCIP 10.0's search for symmetry crashes on a product x·x that presolve has not simplified.

        It reads the parameter once, just before `before_presolve`.
        """
        rounds = ("presolving/maxrounds", "constraints/nonlinear/maxprerounds")
        if 0 in map(self._model.getParam, rounds):
            self._override({"misc/usesymmetry": 0})

    def before_presolve(self) -> None:
        """Exchange users' constraints for quiet ones, so that their auxiliary variables can go."""
        model = self._model
        self.restore_parameters()
        for attachment in self._natives:
            native = model.getTransformedCons(attachment.native)
            if not attachment.added:
                model.delCons(native)
                native = self._add(attachment, enforce=True)
            self._natives[attachment] = native

    def skip_analysis(self) -> None:
        """Spare SCIP the eigenvalues of an n x n matrix for each constraint, until `restore_parameters`.

        These parameters act on all nonlinear constraints, so all must be the handler's.
        """
        if self._is_alone:
            self._override(_NO_ANALYSIS)

    def _override(self, parameters: dict[str, Any]) -> None:
        self._saved = {name: self._model.getParam(name) for name in parameters} | self._saved
        self._model.setParams(parameters)

    def restore_parameters(self) -> None:
        self._model.setParams(self._saved)
        self._saved = {}

    def before_first_lp(self) -> None:
        """SCIP builds no relaxation for a constraint that arrives unenforced, even if that changes."""
        model = self._model
        # What presolve has removed may be freed, so only its address may be looked at.
        owners = {
            native.ptr(): each for each, native in self._natives.items() if native is not None
        }
        active = [constraint for constraint in model.getConss() if constraint.isNonlinear()]
        # Deleting a constraint now would corrupt any other that shares a square with it.
        if not self._is_alone or any(
            c.ptr() not in owners or c.name != owners[c.ptr()].name for c in active
        ):
            return
        self._natives = {owners[constraint.ptr()]: None for constraint in active}
        for constraint in active:
            model.delCons(constraint)
        self.skip_analysis()
        try:
            for attachment in self._natives:
                self._natives[attachment] = fresh = self._add(attachment, enforce=False)
                model.setEnforced(fresh, True)
        finally:
            self.restore_parameters()

    def _add(self, attachment: Attachment, enforce: bool) -> Constraint:
        model, form = self._model, attachment.form
        transformed = replace(
            form,
            y=[*map(model.getTransformedVar, form.y)],
            linear=[(model.getTransformedVar(v), c) for v, c in form.linear],
        )
        unit = attachment.norm * attachment.strictness
        return quadratic_constraint(model, transformed, unit, attachment.name, True, enforce)
