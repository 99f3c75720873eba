"""The constraint handler: SCIP's callbacks, each of which passes its work on.

It has no constraint objects, because PySCIPOpt can neither copy nor write them. The native
constraints state the model, and the handler answers for all attachments at once.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyscipopt import (
    SCIP_LPSOLSTAT,
    SCIP_PRESOLTIMING,
    SCIP_RESULT,
    SCIP_STAGE,
    Conshdlr,
    Model,
    Variable,
)

from scipplugin.handler.guard import CallbackLog, guarded, hold_weakly
from scipplugin.handler.original.constraint import Attachment, Statistics
from scipplugin.handler.plugins import include_companions
from scipplugin.handler.run.loop import Run
from scipplugin.handler.run.lp_rows import request_lp
from scipplugin.handler.transformed.check import Checker
from scipplugin.handler.transformed.ownership import PRESOLVE_ROUNDS, Ownership
from scipplugin.handler.transformed.structure import Structure, read_structure
from scipplugin.handler.tuning import Tuning

NAME = "indicatorball"
Result = dict[str, Any]


class Solve:
    """What is known about the transformed problem, from its creation until it is freed.

    All but `attachments`, those that still hold, is worked out on first use: the search may end
    the solve before any of it is needed.
    """

    def __init__(self, model: Model, attachments: list[Attachment], tuning: Tuning) -> None:
        self._model, self._tuning = model, tuning
        self.attachments = attachments
        self.is_handed_over = False
        for attachment in attachments:
            attachment.leads = attachment.native is None

    @cached_property
    def checker(self) -> Checker:
        return Checker(self.attachments)

    @cached_property
    def structure(self) -> Structure:
        """That of the attachments which suit the LP."""
        found = read_structure(self._model, [a for a in self.attachments if a.form.suits_lp])
        # SCIP must not lead for an isolated bound, and cannot where it solves no LP.
        may_yield = not self._tuning.exhaustive and self._model.getParam("lp/solvefreq") == 1
        return found if may_yield else replace(found, is_mostly_linear=False)

    @cached_property
    def ownership(self) -> Ownership:
        return Ownership(self._model, self.structure)

    def hand_over(self) -> None:
        if not self.is_handed_over:
            self.is_handed_over = True
            self.ownership.before_presolve()

    def restore_parameters(self) -> None:
        if "ownership" in self.__dict__:
            self.ownership.restore_parameters()


class Handler(Conshdlr):
    scip: Model
    _callback_log: CallbackLog

    def __init__(self, model: Model) -> None:
        self.owner = weakref.ref(model)
        self.attachments: list[Attachment] = []
        self.tuning = Tuning()
        self.run: Run | None = None
        self.on_round: Callable[[Run], None] | None = None
        self._solve: Solve | None = None
        self._is_examined = False
        self._postponed: BaseException | None = None
        self._locks: list[tuple[Variable, int, int]] = []
        model.includeConshdlr(
            self,
            NAME,
            "quadratic constraints with indicator variables",
            sepapriority=100,
            # Both come just before the handler of nonlinear constraints.
            enfopriority=51,
            chckpriority=-4000009,
            sepafreq=1,
            maxprerounds=1,
            presoltiming=SCIP_PRESOLTIMING.FAST,
            needscons=False,
        )
        self._heuristic = include_companions(model, self)
        hold_weakly(self, model)

    @property
    def solve(self) -> Solve | None:
        """None unless the problem is transformed and an attachment still holds."""
        if not self._is_examined and self.scip.getStage() != SCIP_STAGE.PROBLEM:
            self._is_examined = True
            self._callback_log.error = None
            for attachment in self.attachments:
                attachment.statistics, attachment.split_weights = Statistics(), None
            with self._postponing_errors():
                if current := [each for each in self.attachments if each.is_current(self.scip)]:
                    self._solve = Solve(self.scip, current, self.tuning)
        return self._solve

    @contextmanager
    def _postponing_errors(self) -> Iterator[None]:
        """After an error in its set-up SCIP could not even be freed, so it is raised later."""
        try:
            yield
        except BaseException as error:
            self._postponed = self._postponed or error

    def _raise_postponed(self) -> None:
        if self._postponed:
            raise self._postponed

    @guarded
    def conslock(self, constraint: Any, locktype: int, positive: int, negative: int) -> None:
        if positive + negative > 0:
            self._locks = [lock for each in self.attachments for lock in each.locks()]
        # The garbage collector takes the model out of reach before it frees it.
        with suppress(ReferenceError):
            for variable, down, up in self._locks:
                downs, ups = down * positive + up * negative, up * positive + down * negative
                self.scip.addVarLocksType(variable, locktype, downs, ups)

    def consexit(self, constraints: Any) -> None:
        self._solve, self._is_examined, self.run, self._postponed = None, False, None, None

    @guarded
    def consinitpre(self, constraints: Any) -> None:
        with self._postponing_errors():
            if (solve := self.solve) and not solve.is_handed_over:
                for variable, _, _ in self._locks:
                    self.scip.markDoNotMultaggrVar(self.scip.getTransformedVar(variable))
            if solve and 0 in map(self.scip.getParam, PRESOLVE_ROUNDS):
                solve.hand_over()
                solve.ownership.skip_symmetry()

    def consexitpre(self, constraints: Any) -> None:
        if solve := self.solve:
            solve.restore_parameters()

    @guarded
    def conspresol(self, *arguments: Any) -> None:
        self._raise_postponed()
        if solve := self.solve:
            solve.hand_over()

    @guarded
    def consinitsol(self, constraints: Any) -> None:
        with self._postponing_errors():
            if (solve := self.solve) and solve.is_handed_over:
                solve.ownership.skip_analysis()
                solve.ownership.skip_perspective_if_unsafe()

    def consexitsol(self, constraints: Any, restart: bool) -> None:
        run, self.run = self.run, None
        with self._postponing_errors():
            if run:
                run.columns.release(restart)

    @guarded
    def consinitlp(self, constraints: Any) -> Result:
        with self._postponing_errors():
            solve = self.solve
            if not (self.run or self._postponed) and solve and solve.structure.contexts:
                if solve.is_handed_over:
                    solve.ownership.before_first_lp()
                else:
                    solve.ownership.leave_to_scip()
                self.run = run = Run(self.scip, solve.structure, self.tuning, self._heuristic)
                return {"infeasible": run.start()}
        return {}

    @guarded
    def conssepalp(self, constraints: Any, useful: int) -> Result:
        self._begin_round()
        return {"result": self.run.separate() if self.run else SCIP_RESULT.DIDNOTRUN}

    @guarded
    def consenfolp(self, constraints: Any, useful: int, is_infeasible: bool) -> Result:
        self._begin_round()
        return {"result": self.run.enforce() if self.run else SCIP_RESULT.FEASIBLE}

    @guarded
    def consenfops(
        self, constraints: Any, useful: int, is_infeasible: bool, too_good: bool
    ) -> Result:
        # The hidden constraints have no relaxation of their own, so only the LP can go on.
        return {"result": request_lp(self.scip) if self._fault(None) else SCIP_RESULT.FEASIBLE}

    @guarded
    def consenforelax(
        self, solution: Any, constraints: Any, useful: int, is_infeasible: bool
    ) -> Result:
        return {"result": request_lp(self.scip) if self._fault(solution) else SCIP_RESULT.FEASIBLE}

    @guarded
    def conscheck(
        self,
        constraints: Any,
        solution: Any,
        integrality: bool,
        rows: bool,
        explain: bool,
        completely: bool,
    ) -> Result:
        return {"result": SCIP_RESULT.INFEASIBLE if self._fault(solution) else SCIP_RESULT.FEASIBLE}

    def _begin_round(self) -> None:
        self._raise_postponed()
        if self.on_round and self.run and self.scip.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            self.on_round(self.run)

    def _fault(self, solution: Any) -> bool:
        solve = self.solve
        return bool(self._postponed or (solve and not solve.checker.accepts(self.scip, solution)))
