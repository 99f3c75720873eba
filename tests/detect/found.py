"""What the tests ask about a strengthened model."""

from types import SimpleNamespace

from pyscipopt import quicksum

from scipplugin.detect.strengthen import strengthen
from scipplugin.handler.guard import optimize
from scipplugin.handler.solving import new_model


def form_of(model):
    [entry] = strengthen(model).strengthened
    return entry.constraint._attachment.form


def switches_of(form):
    return {
        y.name: None if z is None else (z.name, i in form.complemented)
        for i, (y, z) in enumerate(zip(form.y, form.z, strict=True))
    }


def reason_for(model):
    report = strengthen(model)
    assert not report.strengthened
    [skipped] = report.skipped
    return skipped.reason


def optimum(model):
    model.setParam("limits/gap", 1e-5)
    optimize(model)
    value = model.getObjVal() if model.getNSols() else model.getStatus()
    model.freeTransform()
    return value


def linked(size=2, **bounds):
    """A model with x ≥ 0 and x ≤ 2z, at most one z on, and no quadratic constraint yet."""
    model = new_model("linked")
    x = [model.addVar(f"x{i}", obj=-1.0 - i, **bounds) for i in range(size)]
    z = [model.addVar(f"z{i}", vtype="B") for i in range(size)]
    links = [model.addCons(x[i] <= 2 * z[i], name=f"link{i}") for i in range(size)]
    model.addCons(quicksum(z) <= 1, name="count")
    return SimpleNamespace(model=model, x=x, z=z, links=links)
