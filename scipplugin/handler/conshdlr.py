"""The constraint handler: SCIP's callbacks, each of which passes its work on.

It has no constraint objects, because PySCIPOpt can neither copy nor write them. The native
constraints state the model, and the handler answers for all attachments at once.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from pyscipopt import (
    SCIP_LPSOLSTAT,
    SCIP_RESULT,
    SCIP_STAGE,
    Conshdlr,
    Model,
    Variable,
)

from scipplugin.handler import library
from scipplugin.handler.addresses import Scip
from scipplugin.handler.guard import CallbackLog, guarded, hold_weakly
from scipplugin.handler.original.constraint import Attachment, Statistics, current_of
from scipplugin.handler.plugins import EVERY_PRESOLVE_STEP, include_companions
from scipplugin.handler.run.loop import Run
from scipplugin.handler.run.lp_rows import request_lp
from scipplugin.handler.transformed.solve import Solve
from scipplugin.handler.tuning import Tuning

NAME = "indicatorball"
Result = dict[str, Any]


class Handler(Conshdlr):
    scip: Model
    _callback_log: CallbackLog

    def __init__(self, model: Model) -> None:
        self.owner = weakref.ref(model)
        self._attachments: list[Attachment] = []
        self.tuning = Tuning()
        self.run: Run | None = None
        self.on_round: Callable[[Run], None] | None = None
        self._solve: Solve | None = None
        self._is_examined = False
        self._postponed: BaseException | None = None
        self._locks: dict[Attachment, list[tuple[Variable, int, int]]] = {}
        model.includeConshdlr(
            self,
            NAME,
            "quadratic constraints with indicator variables",
            sepapriority=100,
            # Both come just before the handler of nonlinear constraints.
            enfopriority=51,
            chckpriority=-4000009,
            sepafreq=1,
            presoltiming=EVERY_PRESOLVE_STEP,
            needscons=False,
        )
        self._heuristic, last = include_companions(model, self)
        hold_weakly(self, model)
        if library.is_available():
            is_whole = weakref.WeakMethod(self._is_copy_whole)
            self._on_copy = [Scip(model).judge_copies(name, is_whole) for name in (NAME, last)]

    @property
    def attachments(self) -> list[Attachment]:
        """Those of the model's present problem, since `readProblem` may have replaced it."""
        anchors = (each.anchor for each in self._attachments if each.anchor)
        anchor = next((each for each in anchors if each.has_variable), None)
        if anchor is None or anchor.is_outdated(self.scip):
            self._attachments = []
        return self._attachments

    def _is_copy_whole(self) -> bool:
        """For `generateIIS`. SCIP's own copies within a solve must not replace the handler."""
        is_idle = self.scip.getStage() in (SCIP_STAGE.PROBLEM, SCIP_STAGE.SOLVED)
        return is_idle and all(each.native is not None for each in self.attachments)

    @property
    def solve(self) -> Solve | None:
        """None unless the problem is transformed and an attachment still holds."""
        if not self._is_examined and self.scip.getStage() != SCIP_STAGE.PROBLEM:
            self._is_examined = True
            log = self._callback_log
            log.error = log.advice = None
            for attachment in self.attachments:
                attachment.statistics, attachment.split_weights = Statistics(), None
            with self.postponing_errors():
                if current := current_of(self.attachments, self.scip):
                    self._solve = Solve(self.scip, current, self.tuning, log)
        return self._solve

    @contextmanager
    def postponing_errors(self) -> Iterator[None]:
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
        # The locks come in `consinit`, as only then can attachments be told from outdated ones.
        locks, self._locks = self._locks, {}
        # The garbage collector takes the model out of reach before it frees it.
        with suppress(ReferenceError):
            for variable, down, up in chain.from_iterable(locks.values()):
                self.scip.addVarLocks(variable, -down, -up)

    @guarded
    def consinit(self, constraints: Any) -> None:
        self._locks = {each: each.locks() for each in self.attachments}
        for variable, down, up in chain.from_iterable(self._locks.values()):
            self.scip.addVarLocks(variable, down, up)

    def unlock_what_scip_leads(self) -> None:
        """SCIP repairs a solution by moving an epigraph variable only if nothing else locks it."""
        for attachment in self._solve.led_by_scip() if self._solve else ():
            for variable, down, up in self._locks.pop(attachment, ()):
                self.scip.addVarLocks(variable, -down, -up)

    def consexit(self, constraints: Any) -> None:
        if self._solve:
            self._solve.release()
        self._solve, self._is_examined, self.run, self._postponed = None, False, None, None

    @guarded
    def consinitpre(self, constraints: Any) -> None:
        with self.postponing_errors():
            if solve := self.solve:
                solve.before_presolve(lock[0] for each in self._locks.values() for lock in each)

    @guarded
    def conspresol(self, *arguments: Any) -> None:
        self._raise_postponed()
        if solve := self.solve:
            solve.presolve()

    def consexitpre(self, constraints: Any) -> None:
        with self.postponing_errors():
            if solve := self._solve:
                solve.after_presolve()

    @guarded
    def consinitsol(self, constraints: Any) -> None:
        with self.postponing_errors():
            if solve := self.solve:
                solve.before_run()

    def consexitsol(self, constraints: Any, restart: bool) -> None:
        run, self.run = self.run, None
        with self.postponing_errors():
            if run:
                run.release(restart)

    @guarded
    def consinitlp(self, constraints: Any) -> Result:
        with self.postponing_errors():
            if not (self.run or self._postponed) and (solve := self.solve):
                solve.before_first_lp()
                if solve.structure.contexts:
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
        if self.run and self._solve and not self.scip.getNLPBranchCands():
            self._solve.fit_strictness()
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
        is_due = not (self._solve and self._solve.checks_last)
        is_refused = is_due and self._fault(solution)
        return {"result": SCIP_RESULT.INFEASIBLE if is_refused else SCIP_RESULT.FEASIBLE}

    def _begin_round(self) -> None:
        self._raise_postponed()
        if self.on_round and self.run and self.scip.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            self.on_round(self.run)

    def _fault(self, solution: Any) -> bool:
        solve = self.solve
        return bool(self._postponed or (solve and not solve.accepts(solution)))
