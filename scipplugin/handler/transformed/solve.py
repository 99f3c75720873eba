"""What is known about the transformed problem, from its creation until it is freed."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, SCIP_STATUS, Model, Variable
from pyscipopt.scip import Solution

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip
from scipplugin.handler.guard import CallbackLog
from scipplugin.handler.original.constraint import Attachment
from scipplugin.handler.transformed import units
from scipplugin.handler.transformed.budget_rows import SMALL, BudgetRows
from scipplugin.handler.transformed.check import Checker, Verdict, values_in
from scipplugin.handler.transformed.last_word import LastWord
from scipplugin.handler.transformed.ownership import Ownership, choose_leaders, discard_natives
from scipplugin.handler.transformed.structure import Structure, read_structure
from scipplugin.handler.transformed.workarounds import Workarounds
from scipplugin.handler.tuning import Tuning

# A violation that no cut removes is reported from this many tolerances on.
_REPORTED_EXCESS = 8
_PROOFS = (
    SCIP_STATUS.OPTIMAL,
    SCIP_STATUS.INFEASIBLE,
    SCIP_STATUS.UNBOUNDED,
    SCIP_STATUS.INFORUNBD,
)


class Solve:
    """All but `attachments`, those that still hold, is worked out on first use.

    The search may end the solve before any of it is needed. `checks_last` says that SCIP leads for
    all, and must see a solution first: it repairs only those that its own check refuses.
    """

    def __init__(
        self, model: Model, attachments: list[Attachment], tuning: Tuning, log: CallbackLog
    ) -> None:
        self._model, self._tuning, self._log = model, tuning, log
        self.attachments = attachments
        self._workarounds = Workarounds(model)
        self._has_reviewed_units = self._is_handed_over = self.checks_last = False
        self._ownership: Ownership | None = None
        # This still works while the model is being freed.
        self._scip = Scip(model) if library.is_available() else None
        self._last_word = LastWord(model, attachments)
        for attachment in attachments:
            attachment.begin_solve()
        # Not through `_warn`, whose one advice is kept for the constraints.
        costs = np.fromiter(map(Variable.getObj, model.getVars()), float)
        if advice := units.advice_on_costs(costs):
            warnings.warn(advice, units.UnitsWarning, stacklevel=2)

    @cached_property
    def checker(self) -> Checker:
        return Checker(self.attachments)

    @cached_property
    def structure(self) -> Structure:
        """That of the attachments which get cuts in the LP."""
        found = self._whole_structure
        # SCIP must not lead for an isolated bound, and cannot where it solves no LP.
        may_yield = not self._tuning.exhaustive and self._model.getParam("lp/solvefreq") == 1
        return replace(
            found,
            contexts=[each for each in found.contexts if self._gets_cuts(each.attachment)],
            is_mostly_linear=found.is_mostly_linear and may_yield,
        )

    def _gets_cuts(self, attachment: Attachment) -> bool:
        """Beside SCIP's own, cuts on a cone slow a solve down, so they must be asked for."""
        is_asked = self._tuning.exhaustive or not {"bigm", "perspective"}.issubset(attachment.cuts)
        return attachment.suits_lp or (is_asked and attachment.has_cone_cuts)

    @cached_property
    def _whole_structure(self) -> Structure:
        found = read_structure(self._model, self.attachments)
        for each in found.contexts:
            each.attachment.measure_in(each.typical_square)
        return found

    @cached_property
    def _budget_rows(self) -> BudgetRows:
        return BudgetRows(self._model, [attachment.form for attachment in self.attachments])

    def judge(self, solution: Solution | None) -> Verdict:
        return self.checker.judge(values_in(self._model, solution), self._model.feastol())

    def accepts(self, solution: Solution | None) -> bool:
        verdict = self.judge(solution)
        if solution is None or not verdict.is_feasible or verdict.budgets.min() > SMALL:
            return verdict.is_feasible
        if self._has_reviewed_units:
            # SCIP's heuristics may find every solution, so that none reaches `have_last_word`.
            self._review_budgets(solution)
        return not self._budget_rows.misfit(solution.__getitem__, self._model.feastol())

    def before_presolve(self, locked: Iterable[Variable]) -> None:
        model = self._model
        if self._ownership:
            self._ownership.unseal()
        else:
            # The cuts need each variable as one column.
            for variable in locked:
                model.markDoNotMultaggrVar(model.getTransformedVar(variable))
        self._workarounds.before_presolve()

    def led_by_scip(self) -> list[Attachment]:
        """Return the attachments whose native constraints stay as they were written."""
        self._hand_over()
        return [attachment for attachment in self.attachments if not attachment.leads]

    def presolve(self) -> None:
        if self._scip and self._scip.is_stopped():
            self._workarounds.skip_nonlinear_presolve()
        else:
            self._review_units()
            self._hand_over()
            if self._ownership:
                self._ownership.presolve()

    def after_presolve_step(self) -> None:
        self._workarounds.resume_nonlinear_presolve()

    def after_presolve(self) -> None:
        self._workarounds.restore()
        # A presolve that was cut short ends only to free the problem, yet SCIP would simplify it.
        if self._scip and self._scip.status() not in (SCIP_STATUS.UNKNOWN, *_PROOFS):
            discard_natives(self._scip, self.attachments)

    def before_run(self) -> None:
        self._workarounds.before_run()
        if self._is_open() and any(attachment.constraints for attachment in self.attachments):
            self._hand_over()
            if self._ownership:
                self._ownership.withdraw()

    def after_set_up(self) -> None:
        self._workarounds.restore()
        if self._ownership and self._is_open():
            self._ownership.seal()

    def before_first_lp(self) -> None:
        self._workarounds.before_first_lp()
        if self._ownership:
            self._ownership.wake_links()
        self._review_units()

    def release(self) -> None:
        self._workarounds.restore()
        if self._ownership:
            self._ownership.release()

    def fit_strictness(self) -> None:
        """Make the cuts in the LP as strict as the check is at the LP's solution."""
        if not all(attachment.form.is_ball for attachment in self.attachments):
            tolerances = (self.judge(None).allowed / self._model.feastol()).tolist()
            for attachment, tolerance in zip(self.attachments, tolerances, strict=True):
                attachment.fit_strictness(tolerance)

    def have_last_word(self) -> int:
        """Enforce the check on an LP solution that all other handlers have accepted."""
        model = self._model
        if model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return SCIP_RESULT.FEASIBLE
        verdict = self.judge(None)
        if not verdict.is_feasible and (result := self._last_word.enforce(verdict)):
            return result
        is_reported = verdict.excess > _REPORTED_EXCESS * model.feastol() * verdict.budgets
        for k in np.flatnonzero(is_reported)[:1].tolist():
            attachment = self.attachments[k]
            self._warn(units.advice_on_violation(attachment, verdict.excess[k], verdict.budgets[k]))
        if verdict.budgets.min() <= SMALL and (
            misfit := self._budget_rows.misfit(values_in(model, None), model.feastol())
        ):
            self._warn(units.advice_on_limit(*misfit))
        self._review_solution(None)
        return SCIP_RESULT.FEASIBLE

    def _is_open(self) -> bool:
        return bool(self._model.getStatus() == "unknown")

    def _hand_over(self) -> None:
        """Without SCIP's library the native constraints stay as they are, beside the handler."""
        if not self._is_handed_over:
            self._is_handed_over = True
            choose_leaders(self.structure)
            self.checks_last = not any(attachment.leads for attachment in self.attachments)
            if self._scip:
                all_contexts = self._whole_structure.contexts
                self._ownership = Ownership(self._model, self._scip, self.structure, all_contexts)

    def _review_units(self) -> None:
        """Warn if SCIP, which is about to solve the model itself, may fail on its units."""
        if not self._has_reviewed_units:
            self._has_reviewed_units = True
            for each in self._whole_structure.contexts:
                self._warn(units.advice(each.attachment, each.reach, each.typical_square))
            if self._model.getNSols():
                self._review_solution(self._model.getBestSol())

    def _review_solution(self, solution: Solution | None) -> None:
        """Where the model gives no hint of its sizes, a solution does."""
        self._review_budgets(solution)
        value = values_in(self._model, solution)
        for each in self._whole_structure.contexts:
            if each.typical_square is None and not self._log.advice:
                square = units.square_at(each.attachment.form, value)
                self._warn(units.advice(each.attachment, each.reach, square))

    def _review_budgets(self, solution: Solution | None) -> None:
        value, objective = values_in(self._model, solution), self._model.getSolObjVal(solution)
        for attachment in self.attachments:
            self._warn(units.advice_on_solution(attachment, value, objective))

    def _warn(self, advice: str | None) -> None:
        if advice and not self._log.advice:
            self._log.advice = advice
            warnings.warn(advice, units.UnitsWarning, stacklevel=2)
