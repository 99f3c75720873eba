import pytest
from pyscipopt import exp

from scipplugin.files.errors import FileError
from scipplugin.files.models import formats as model_formats
from scipplugin.files.models.export import ModelExport
from scipplugin.files.models.read import read_model
from scipplugin.handler.root import LinearCut
from scipplugin.handler.solving import new_model
from tests.detect.found import linked, optimum

FORMATS = ["lp", "mps"]


def of_every_kind():
    """Each part changes the optimum, so none can be lost unnoticed."""
    model = new_model("kinds")
    x, y = model.addVar("x", lb=-3, ub=3), model.addVar("y", lb=None)
    negative = model.addVar("negative", lb=None, ub=-1)
    k, z = model.addVar("k", vtype="I"), model.addVar("z", vtype="B")
    fixed = model.addVar("fixed", vtype="B", lb=1)
    ordered = [model.addVar(f"w{i}", ub=1) for i in range(5)]
    model.addVar("unused")
    model.addCons(x * x + x * y + y * y + x / 3 <= 2)
    model.addConsIndicator(x <= -0.5, z, activeone=False)
    model.addConsIndicator(-y >= -1, z)
    model.addCons((x + k <= 4.5) >= -1)
    model.addConsSOS1(ordered[:2])
    model.addConsSOS2(ordered[2:])
    weights = ordered[0] + ordered[1] + 2 * ordered[2] + ordered[3] + 2 * ordered[4]
    model.setObjective(x + y + negative + k / 7 - z / 9 - fixed + weights + 3, "maximize")
    return model


@pytest.mark.parametrize("extension", [*FORMATS, "lp.gz", "mps.gz"])
def test_scip_reads_the_same_optimum(tmp_path, extension):
    model, path = of_every_kind(), tmp_path / f"out.{extension}"
    ModelExport(model, path).write()
    assert optimum(read_model(path)) == pytest.approx(optimum(model), rel=1e-4)
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize("extension", FORMATS)
def test_gurobi_reads_the_same_optimum(tmp_path, extension):
    gurobipy = pytest.importorskip("gurobipy")
    model, path = of_every_kind(), tmp_path / f"out.{extension}"
    ModelExport(model, path).write()
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as other:
        other.optimize()
        assert other.ObjVal == pytest.approx(optimum(model), rel=2e-4)


@pytest.mark.parametrize("extension", FORMATS)
def test_cuts_and_their_auxiliary_variables_are_added(tmp_path, extension):
    parts, path = linked(ub=2), tmp_path / f"out.{extension}"
    x, y = parts.x
    free = parts.model.addVar("loose", lb=None)
    cuts = [
        LinearCut([(y, 1.0), ("t", -1.0)], 0.0),
        LinearCut([("t", 1.0), (x, -1e-10)], 1.5),
        LinearCut([(y, 1.0), (free, 1e-10)], 0.0),
    ]
    assert ModelExport(parts.model, path).write(cuts) == 2
    written = read_model(path)
    assert written.getRhs(written.getConss()[-1]) == 1.5 + 2e-10
    assert optimum(written) == pytest.approx(-3)


@pytest.mark.parametrize("extension", FORMATS)
def test_awkward_names_are_replaced_with_a_warning(tmp_path, extension):
    model, path = new_model("names"), tmp_path / f"out.{extension}"
    names = ["x[1, 2]", "a-b", "same", "same", "free", "End", "1st", "é", "$", "e1", "v" * 300]
    for i, name in enumerate([*names, "RHS", "MARKER", "BOUND", "objective"]):
        model.addCons(model.addVar(name, obj=1.0) >= i, name=name)
    with pytest.warns(UserWarning, match=r"renamed \d+ variables .* such as 'x\[1, 2\]' to"):
        ModelExport(model, path).write()
    assert optimum(read_model(path)) == sum(range(15))


@pytest.mark.parametrize("extension", FORMATS)
def test_an_empty_row_still_makes_the_model_infeasible(tmp_path, extension):
    parts, path = linked(), tmp_path / f"out.{extension}"
    parts.model.addCons(0 * parts.x[0] >= 1)
    ModelExport(parts.model, path).write()
    assert optimum(read_model(path)) == "infeasible"


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (
            lambda m, x: m.addCons(exp(x[0]) <= 2, name="e"),
            "nonlinear constraint 'e' would be lost",
        ),
        (lambda m, x: m.addConsCardinality(x, 1, name="c"), "cardinality constraint 'c' would"),
        (lambda m, x: m.addCons(x[0] <= 1, name="c", check=False), "flags of the constraint 'c'"),
        (
            lambda m, x: m.addCons(m.getSlackVarIndicator(m.addConsIndicator(x[0] <= 1)) <= 0.1),
            "an indicator's slack",
        ),
    ],
)
def test_what_the_formats_cannot_state_is_refused(tmp_path, add, message):
    parts = linked()
    add(parts.model, parts.x)
    with pytest.raises(FileError, match=message):
        ModelExport(parts.model, tmp_path / "out.lp")
    assert not any(tmp_path.iterdir())


def test_other_formats_are_refused(tmp_path):
    with pytest.raises(FileError, match=r"must end in \.lp, \.mps"):
        ModelExport(linked().model, tmp_path / "out.nl")


def test_a_file_that_reads_back_differently_never_replaces_the_old_one(tmp_path, monkeypatch):
    style = model_formats.FORMATS["lp"]
    lossy = style._replace(lines=lambda c: (line for line in style.lines(c) if "count" not in line))
    monkeypatch.setitem(model_formats.FORMATS, "lp", lossy)
    path = tmp_path / "out.lp"
    path.write_text("old")
    with pytest.raises(FileError, match="read back as another problem"):
        ModelExport(linked().model, path).write()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
