"""A model that is changed, stopped, copied and shared with other plugins keeps its optimum."""

import signal

import numpy as np
import pytest
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_HEURTIMING,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    Conshdlr,
    Heur,
    Model,
    Sepa,
    quicksum,
)

from scipplugin import add_indicator_ball, add_indicator_quadratic
from scipplugin.experiments.families import instance
from scipplugin.handler.guard import optimize
from scipplugin.handler.run import loop as run
from scipplugin.handler.transformed import ownership, solve
from tests.handler.models import KINDS, small, solved_value, without_search

every_kind = pytest.mark.parametrize("kind", KINDS)


def near(value):
    return pytest.approx(value, rel=1e-5)


@every_kind
def test_ten_rounds_of_changes_each_equal_a_fresh_model(kind):
    built, rng, extra = small(kind), np.random.default_rng(1), None
    for number in range(10):
        # The extra ball has no room for its x, which bars the first coordinate.
        expected = built.optimum(lambda support, barred=extra: not (barred and 0 in support))
        assert solved_value(built.model) == near(expected)
        built.model.freeTransform()
        if number % 3 == 0:
            built.gains = rng.normal(size=9) + np.eye(9)[0] * 2
            built.set_objective()
        elif number % 3 == 1:
            built.k = int(rng.integers(1, 5))
            built.model.chgRhs(built.limit, built.k)
        elif extra:
            extra = extra.remove()
        else:
            extra = add_indicator_ball(
                built.model, [built.x[0], built.z[0]], [None, None], budget=0.5
            )


def test_a_removed_ball_no_longer_cuts():
    built = small()
    built.model.optimize()
    built.model.freeTransform()
    built.attached.remove()
    assert built.model.getNConss() == 1
    add_indicator_ball(built.model, built.x, built.z, budget=4)
    built.matrix = built.matrix / 4
    assert solved_value(built.model) == near(built.optimum())


def test_a_changed_native_is_left_to_scip():
    built = small(name="ball")
    (native,) = (each for each in built.model.getConss() if each.name == "ball")
    built.model.chgRhs(native, 0.25)
    built.matrix = built.matrix * 4
    assert solved_value(built.model) == near(built.optimum())


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_widening_the_bounds_behind_a_big_m_is_refused():
    model = Model()
    model.hideOutput()
    y, z, t = model.addVar(ub=1, obj=-8), model.addVar(vtype="B", obj=1), model.addVar(obj=1)
    attached = add_indicator_quadratic(model, [y], [z], [[1.0]], t)
    model.chgVarUb(y, 10)
    with pytest.raises(ValueError, match="widened"):
        optimize(model)
    model.freeTransform()
    attached.remove()
    add_indicator_quadratic(model, [y], [z], [[1.0]], t)
    assert solved_value(model) == near(-15)


@pytest.mark.parametrize("name", ["sites-12", "maxmin-30"])
@pytest.mark.parametrize("stop", ["nodes", "time", "ctrl-c", "restart"])
def test_a_stopped_solve_resumes_to_the_same_optimum(name, stop):
    data = instance(name, 3)
    expected, model, stops = solved_value(data.build().model), data.build().model, []
    without_search(model)

    def on_lp(model, event):
        if len(stops) < 3:
            stops.append(event.getType())
            if stop == "restart":
                model.restartSolve()
            elif stop == "ctrl-c":
                signal.raise_signal(signal.SIGINT)
            else:
                model.setParam(f"limits/{stop}", 1 if stop == "nodes" else 0)

    model.setParam("presolving/maxrestarts", -1 if stop == "restart" else 0)
    model.attachEventHandlerCallback(on_lp, [SCIP_EVENTTYPE.LPSOLVED])
    statuses = []
    while "optimal" not in statuses and len(statuses) < 9:
        model.setParams({"limits/nodes": -1, "limits/time": 60})
        model.optimize()
        statuses.append(model.getStatus())
    assert len(statuses) > 1 or model.getNRuns() > 1
    assert statuses[-1] == "optimal"
    assert model.getObjVal() == near(expected)


@every_kind
@pytest.mark.parametrize("state", ["new", "presolved", "solved"])
def test_a_copy_has_the_same_optimum(kind, state):
    built = small(kind, n=5, k=2)
    # Reductions that lean on an incumbent would make even plain SCIP's copy a different problem.
    built.model.setParams({"misc/allowweakdualreds": False, "limits/nodes": 1})
    {"new": lambda: None, "presolved": built.model.presolve, "solved": built.model.optimize}[
        state
    ]()
    for original in (True, False):
        copy = Model(sourceModel=built.model, origcopy=original)
        copy.hideOutput()
        copy.setParam("limits/nodes", -1)
        copy.setParam("presolving/maxrounds", -1 if original or kind != "ball" else 0)
        copy.setParam("misc/usesymmetry", 0)
        # A copy of the transformed problem minimises.
        assert abs(solved_value(copy)) == near(built.optimum())


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("suffix", ["lp", "mps", "cip"])
def test_a_written_model_has_the_same_optimum(kind, suffix, tmp_path):
    built, path, read = small(kind, n=6), str(tmp_path / f"model.{suffix}"), Model()
    built.model.optimize()
    built.model.writeProblem(path, verbose=False)
    read.hideOutput()
    read.readProblem(path)
    assert solved_value(read) == near(built.optimum())


@every_kind
@pytest.mark.parametrize(("n", "k"), [(1, 1), (5, 0), (5, 5)])
def test_the_smallest_sizes(kind, n, k):
    built = small(kind, n=n, k=k)
    assert solved_value(built.model) == pytest.approx(built.optimum(), abs=1e-5)


@every_kind
def test_a_cardinality_constraint_beside_us(kind):
    built = small(kind)
    built.model.addConsCardinality(built.x, 2)
    built.k = 2
    assert solved_value(built.model) == near(built.optimum())


class NeverFirst(Conshdlr):
    """A lazy constraint z = 0, which the handler's relaxation and heuristics know nothing of."""

    def conscheck(self, constraints, solution, *flags):
        return {
            "result": SCIP_RESULT.INFEASIBLE if solution[self.z] > 0.5 else SCIP_RESULT.FEASIBLE
        }

    def consenfolp(self, *arguments):
        if self.z.getLPSol() < 0.5:
            return {"result": SCIP_RESULT.FEASIBLE}
        self.model.addCons(self.z <= 0)
        return {"result": SCIP_RESULT.CONSADDED}

    def conslock(self, constraint, kind, positive, negative):
        self.model.addVarLocksType(self.z, kind, negative, positive)


class Idle(Sepa):
    calls = 0

    def sepaexeclp(self):
        self.calls += 1
        return {"result": SCIP_RESULT.DIDNOTFIND}


@every_kind
def test_a_users_handler_and_separator_beside_us(kind):
    built, lazy, separator = small(kind), NeverFirst(), Idle()
    built.gains[0] = 3
    built.set_objective()
    lazy.z = built.z[0]
    built.model.includeConshdlr(lazy, "lazy", "", enfopriority=-1, chckpriority=-1, needscons=False)
    built.model.includeSepa(separator, "idle", "")
    assert solved_value(built.model) == near(built.optimum(lambda support: 0 not in support))
    assert separator.calls > 0


@every_kind
def test_infeasible_and_unbounded_models(kind):
    infeasible, unbounded = small(kind), small(kind)
    gain = quicksum(float(g) * x for g, x in zip(infeasible.gains, infeasible.x, strict=True))
    infeasible.costs *= 0
    infeasible.model.addCons(gain >= 1.001 * infeasible.optimum())
    unbounded.model.addVar(obj=1)
    for built, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        built.model.optimize()
        assert built.model.getStatus() == status


@every_kind
@pytest.mark.parametrize(("x", "z", "is_kept"), [(0.5, 1, True), (0.5, 0, False), (9, 1, False)])
def test_only_a_feasible_warm_start_is_kept(kind, x, z, is_kept):
    built = small(kind)
    start = built.model.createSol()
    start[built.x[0]], start[built.z[0]] = x, z
    built.model.addSol(start)
    assert solved_value(built.model) == near(built.optimum())
    assert any(solution[built.x[0]] == x for solution in built.model.getSols()) == is_kept


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("owner", "method"),
    [
        (solve, "read_structure"),
        (ownership.Ownership, "presolve"),
        (solve.Solve, "before_run"),
        (run.Run, "start"),
        (run.Run, "separate"),
        (run.Run, "find_solution"),
        (ownership.Ownership, "seal"),
    ],
)
def test_an_exception_in_a_callback_reaches_the_user(owner, method, monkeypatch, capfd):
    built = small("matrix without search")
    with monkeypatch.context() as patch:
        patch.setattr(owner, method, lambda *arguments: 1 / 0)
        with pytest.raises(Exception, match="SCIP"):
            built.model.optimize()
    assert isinstance(built.attached.error, ZeroDivisionError)
    assert built.model.getStatus() != "optimal"
    built.model.freeTransform()
    assert solved_value(built.model) == near(built.optimum())
    assert built.attached.error is None
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.mark.parametrize("name", ["sites-12", "maxmin-30"])
def test_the_same_input_gives_the_same_search(name):
    def outcome():
        built = instance(name, 3).build()
        built.model.optimize()
        values = [built.model.getVal(x) for x in built.x[0]]
        return values, built.model.getNTotalNodes(), built.balls[0].statistics.cuts

    assert outcome() == outcome()


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_solution_from_probing_is_not_called_optimal_where_scip_solves_no_lp(kind):
    built = small(kind)
    model, best = without_search(built.model), int(np.abs(built.gains).argmax())
    reach = 0.99 * np.sign(built.gains[best]) / np.sqrt(built.matrix[best, best])

    class OneVariable(Heur):
        def heurexec(self, timing, is_infeasible):
            values = {built.z[best].name: 1, built.x[best].name: reach}
            found = model.createOrigSol(self)
            model.startProbing()
            for variable in built.x + built.z:
                found[variable] = value = values.get(variable.name, 0)
                model.fixVarProbing(model.getTransformedVar(variable), value)
            stored.append(model.trySol(found))
            model.endProbing()
            return {"result": SCIP_RESULT.FOUNDSOL}

    stored = []
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.includeHeur(OneVariable(), "one", "", "o", freq=0, timingmask=SCIP_HEURTIMING.BEFORENODE)
    model.setParam("lp/solvefreq", -1)
    assert solved_value(model) == pytest.approx(built.optimum(), rel=1e-5)
    assert any(stored)
