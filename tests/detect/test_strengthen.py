import gc
import sys

import pytest
from pyscipopt import quicksum

from scipplugin.detect.strengthen import strengthen
from scipplugin.files.models.read import read_model
from scipplugin.handler import library
from scipplugin.handler.attach import add_indicator_ball, handled_constraints
from scipplugin.handler.guard import optimize
from tests.detect import spellings
from tests.detect.found import linked, optimum, reason_for


def with_balls(count=1, size=2):
    parts = linked(count * size)
    for i in range(count):
        squares = quicksum(x * x for x in parts.x[i * size : (i + 1) * size])
        parts.model.addCons(squares <= 1, name=f"ball{i}")
    return parts


def test_the_report_reads_well():
    parts = with_balls()
    parts.model.addCons(parts.x[0] ** 2 >= 0.01, name="odd\x1b")
    assert str(strengthen(parts.model)).splitlines() == [
        "Strengthened 1 of 2 nonlinear constraints.",
        "  strengthened ball0: sum of squares at most 1; 2 of 2 variables switched",
        "  skipped 'odd\\x1b': its function is not convex: it bounds its squares from below",
    ]
    assert str(strengthen(with_balls(12).model)).endswith("strengthened 2 more")
    assert "no quadratic constraint" in str(strengthen(linked().model))


def test_a_second_call_adds_only_what_is_new():
    parts = with_balls()
    strengthen(parts.model)
    size = parts.model.getNConss()
    assert reason_for(parts.model) == "it is strengthened already"
    assert parts.model.getNConss() == size

    parts.model.addCons(parts.x[1] ** 2 <= 0.25, name="later")
    assert [entry.name for entry in strengthen(parts.model).strengthened] == ["later"]
    assert len(handled_constraints(parts.model)) == 2


def test_a_constraint_of_add_indicator_ball_is_left_alone():
    parts = linked()
    add_indicator_ball(parts.model, parts.x, parts.z)
    assert reason_for(parts.model) == "it is strengthened already"


def test_the_model_keeps_its_own_parts():
    model = with_balls().model

    def state():
        own = [c.name for c in model.getConss() if c.isLinear() or c.isNonlinear()]
        return own, [v.name for v in model.getVars()], model.getNSols()

    before, parameters = state(), model.getParams()
    [entry] = strengthen(model).strengthened
    assert state() == before
    assert parameters.items() <= model.getParams().items()
    assert gc.isenabled()

    entry.constraint.remove()
    assert state() == before
    assert not handled_constraints(model)
    assert optimum(model) == pytest.approx(-2, rel=1e-4)


def test_a_model_with_nothing_to_find_is_solved_exactly_as_without_us():
    def search(prepare):
        model = spellings.spell("nonconvex", spellings.big_m, "binary", seed=3).model
        prepare(model)
        optimize(model)
        return (
            model.getParams(),
            model.getNTotalNodes(),
            model.getNLPIterations(),
            model.getObjVal(),
        )

    assert search(strengthen) == search(lambda model: None)


def test_no_cuts_attach_nothing():
    model = with_balls().model
    assert "no cuts were chosen" in strengthen(model, cuts=()).skipped[0].reason
    assert not handled_constraints(model)


def test_bad_arguments_are_named():
    model = with_balls().model
    with pytest.raises(TypeError, match=r"must be a pyscipopt\.Model"):
        strengthen("model.lp")
    with pytest.raises(ValueError, match="the families are"):
        strengthen(model, cuts=["gomory"])
    model.optimize()
    with pytest.raises(ValueError, match="freeTransform"):
        strengthen(model)


def test_without_scips_library_everything_is_declined(monkeypatch):
    monkeypatch.setattr(library, "_find_library", lambda: None)
    assert "library was not found" in reason_for(with_balls().model)


@pytest.mark.parametrize("size", [2, None])
def test_the_work_grows_linearly(size):
    def calls(n):
        parts = with_balls(n // (size or n), size or n)
        parts.model.addCons(quicksum(parts.x) == 1)
        parts.model.addCons(quicksum(parts.x) <= 3 * quicksum(parts.z))
        events = []
        sys.setprofile(lambda *_: events.append(None))
        try:
            report = strengthen(parts.model)
        finally:
            sys.setprofile(None)
        assert sum(entry.switched for entry in report.strengthened) == n
        return len(events)

    assert calls(400) < 4.2 * calls(100)


def test_the_public_models(data_folder):
    paths = sorted((data_folder / "models").iterdir())
    assert len(paths) >= 15
    for path in paths:
        report = strengthen(read_model(path))
        assert not report.skipped
        capped = path.name.startswith(("classical", "robust", "portfol"))
        budgets = [entry.budget for entry in report.strengthened if entry.budget]
        assert budgets == pytest.approx([0.04] * capped)
        cones = 2 * ("shortfall" in path.name) + ("robust" in path.name)
        assert sum(entry.cone for entry in report.strengthened) == cones
        assert all(entry.switched == entry.variables for entry in report.strengthened)
