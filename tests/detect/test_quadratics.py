import numpy as np
import pytest
from pyscipopt import exp, quicksum, sqrt

from scipplugin.detect import definitions, inequality
from scipplugin.detect.strengthen import strengthen
from tests.detect.found import form_of, linked, optimum, reason_for, switches_of


def cip(quadratic, link="<x> -2<z> <= 0"):
    return f"""STATISTICS
  Problem name     : test
OBJECTIVE
  Sense            : maximize
VARIABLES
  [binary] <z>: obj=-0.1, original bounds=[0,1]
  [continuous] <x>: obj=1, original bounds=[0,+inf]
  [continuous] <y>: obj=1, original bounds=[0,+inf]
CONSTRAINTS
  [nonlinear] <q>: {quadratic};
  [linear] <link>: {link};
END
"""


@pytest.mark.parametrize("quadratic", ["3+<x>^2+<y>^2 <= 4", "-<x>^2+7-<y>^2 >= 6"])
def test_a_hidden_constant_is_seen(from_text, quadratic):
    model = from_text(cip(quadratic), "cip")
    form = form_of(model)
    assert (form.limit, form.matrix.tolist()) == (1, [1, 1])
    assert optimum(model) == pytest.approx(2**0.5 - 0.1, rel=1e-4)


def test_a_negated_variable_in_a_link_is_resolved(from_text):
    model = from_text(cip("<x>^2+<y>^2 <= 1", "<x> -2<~z> <= 0"), "cip")
    assert switches_of(form_of(model))["x"] == ("z", True)


@pytest.mark.parametrize(
    ("quadratic", "matrix", "linear", "limit"),
    [
        ("<x>^2+2*<x>^2+<y>^2 <= 1", [3, 1], {}, 1),
        ("<x>^2+<x>+<y>^2+3*<x> <= 1", [1, 1], {"x": 4}, 1),
        ("<x>*<x>*2+<y>^2 <= 1", [2, 1], {}, 1),
        ("(2*<x>-1)^2+<y>^2/4 <= 3", [4, 0.25], {"x": -4}, 2),
        ("2*(<x>+<y>)*(<x>+3*<y>)+3*<y>^2 <= 1", [[2, 4], [4, 9]], {}, 1),
        ("<x>^2+<y>^2+<x>*<y>+0.5*<y>*<x> <= 1", [[1, 0.75], [0.75, 1]], {}, 1),
    ],
)
def test_terms_are_multiplied_out_and_collected(from_text, quadratic, matrix, linear, limit):
    plain = optimum(from_text(cip(quadratic), "cip"))
    model = from_text(cip(quadratic), "cip")
    form = form_of(model)
    assert [y.name for y in form.y] == ["x", "y"]
    assert (form.matrix.tolist(), form.limit) == (matrix, limit)
    assert {variable.name: c for variable, c in form.linear} == linear
    assert optimum(model) == pytest.approx(plain, rel=1e-4)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda x, y: x * x - y * y <= 1, "the square of 'x1' is negative"),
        (lambda x, y: x * x + x * y <= 1, "'x1' is in a product but has no square"),
        (lambda x, y: x * x + y * y >= 1, "bounds its squares from below"),
        (lambda x, y: x * x + y * y + (2 + 1e-8) * x * y <= 1, "write more digits"),
        (lambda x, y: 1e-12 * (x * x + y * y + 3 * x * y) <= 1, "the eigenvalue -0.5"),
        (lambda x, y: x * x + y * y == 1, "it is an equality"),
        (lambda x, y: (x * x + y * y <= 1) >= 0.5, "it has two sides"),
        (lambda x, y: x * x + y * y <= -1, "no point satisfies it"),
        (lambda x, y: x * x + y * y <= 0, "right-hand side is zero"),
        (lambda x, y: x * x + y * y <= 1e20, "no finite side"),
        (lambda x, y: x * x <= (y - 1) ** 2, "only where 'x1' keeps one sign"),
        (lambda x, y: x * x - 4 * x + 1 <= y * y, "its left side can be negative"),
        (lambda x, y: x**4 + y * y <= 1, "degree 3 or more"),
        (lambda x, y: exp(x) + y * y <= 2, "it is not quadratic: it has 'exp'"),
        (lambda x, y: sqrt(x * x + y * y) >= 1, "bounds a norm from below"),
        (lambda x, y: sqrt(x * x + y * y) <= -1, "no point satisfies it"),
        (lambda x, y: sqrt(x * x - 1) <= y, "is not a norm"),
        (lambda x, y: sqrt(x + y) <= 1, "root of a linear expression"),
        (lambda x, y: sqrt(x * x + 1) + sqrt(y * y + 1) <= 3, "several square roots"),
        (lambda x, y: sqrt(x * x + 1) + y * y <= 3, "both a square root and quadratic terms"),
        (lambda x, y: y * sqrt(x * x + 1) <= 3, "a square root in a product"),
    ],
)
def test_reasons(build, reason):
    parts = linked()
    parts.model.addCons(build(*parts.x))
    assert reason in reason_for(parts.model)


@pytest.mark.parametrize("flag", [{"check": False}, {"enforce": False}])
def test_a_quadratic_that_need_not_hold_is_declined(flag):
    parts = linked()
    parts.model.addCons(parts.x[0] ** 2 <= 1, **flag)
    assert "need not satisfy it" in reason_for(parts.model)


def test_a_quadratic_in_binaries_is_left_to_scip():
    parts = linked()
    parts.model.addCons(quicksum(parts.z) ** 2 <= 1)
    assert "it squares are binary" in reason_for(parts.model)


def test_a_singular_matrix_and_tiny_coefficients_are_kept_exactly():
    parts = linked(3)
    x = parts.x
    parts.model.addCons((x[0] / 3 + x[1] / 7) ** 2 + 1e-12 * x[2] ** 2 <= 1)
    form = form_of(parts.model)
    order = np.argsort([y.name for y in form.y])
    expected = [[1 / 9, 1 / 21, 0], [1 / 21, 1 / 49, 0], [0, 0, 1e-12]]
    np.testing.assert_allclose(form.matrix[np.ix_(order, order)], expected, rtol=1e-14)


def test_fixed_variables_go_into_the_limit_and_the_linear_terms():
    parts = linked()
    model, x = parts.model, parts.x[0]
    first, second = model.addVar("first", lb=-2, ub=-2), model.addVar("second", lb=None)
    model.addCons(2 * second + first == 4)
    model.addCons(x * x + first * x + second <= second * second + first * second)
    form = form_of(model)
    assert (form.limit, [(v.name, c) for v, c in form.linear]) == (0, [("x0", -2)])


def test_a_quadratic_objective_of_a_file_is_an_epigraph(from_text):
    objective = "- 3 x - y + 0.3 z + [ 2 x^2 + 2 x * y + 2 y^2 ] / 2"
    model = from_text(f"Min\n {objective}\nst\n x - 5 z <= 0\nBin\n z\nEnd\n")
    [entry] = strengthen(model).strengthened
    assert (entry.variables, entry.switched, entry.budget) == (2, 1, None)
    assert optimum(model) == pytest.approx(-2.25 + 0.3, rel=1e-4)


def test_definitions_may_be_nested_and_carry_linear_terms():
    parts = linked()
    model, (x, y) = parts.model, parts.x
    inner, w = model.addVar("inner", lb=None), model.addVar("w", lb=None)
    model.addCons(w == 2 * inner + 1)
    model.addCons(inner == x - y)
    model.addCons(w * w + 3 * w + y * y <= 9)
    form = form_of(model)
    assert [v.name for v in form.y] == ["x0", "x1"]
    assert form.matrix.tolist() == [[4, -4], [-4, 5]]
    assert ({v.name: c for v, c in form.linear}, form.limit) == ({"x0": 10, "x1": -10}, 5)


def test_an_inequality_defines_nothing():
    parts = linked()
    w = parts.model.addVar("w", lb=None)
    parts.model.addCons(w >= parts.x[0] + parts.x[1])
    parts.model.addCons(w * w <= 1)
    assert "no binary switches" in reason_for(parts.model)


def test_a_triangular_factor_leaves_no_auxiliary_variable_behind():
    parts = linked()
    w = [parts.model.addVar(lb=None) for _ in range(2)]
    parts.model.addCons(w[0] == parts.x[0] + parts.x[1])
    parts.model.addCons(w[1] == 2 * parts.x[1])
    parts.model.addCons(w[0] ** 2 + w[1] ** 2 <= 1)
    assert form_of(parts.model).matrix.tolist() == [[1, 1], [1, 5]]


def test_rows_of_a_factor_that_hold_always_on_variables_only_are_substituted_too():
    built = linked()
    model = built.model
    y = [*built.x, *(model.addVar(f"free{i}", lb=None, obj=-1.0) for i in range(2))]
    factor = np.triu(np.arange(1.0, 17).reshape(4, 4))
    w = [model.addVar(f"w{i}", lb=None) for i in range(4)]
    for exposure, row in zip(w, factor.tolist(), strict=True):
        model.addCons(exposure == quicksum(a * v for a, v in zip(row, y, strict=True) if a))
    model.addCons(quicksum(v * v for v in w) <= 1)
    plain = optimum(model)
    form = form_of(model)
    order = [[v.name for v in y].index(v.name) for v in form.y]
    assert form.matrix == pytest.approx((factor.T @ factor)[np.ix_(order, order)])
    assert optimum(model) == pytest.approx(plain, rel=1e-4)


def test_a_budget_row_is_not_taken_for_the_definition_of_cash():
    parts = linked()
    cash = parts.model.addVar("cash")
    parts.model.addCons(cash + quicksum(parts.x) == 1)
    parts.model.addCons(cash**2 + quicksum(x * x for x in parts.x) <= 1)
    assert form_of(parts.model).matrix.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("largest", "shape"), [(3, (3, 3)), (2, (4,))])
def test_only_a_small_factor_model_is_multiplied_out(monkeypatch, largest, shape):
    monkeypatch.setattr(definitions, "_LARGEST_EXPANDED", largest)
    parts = linked(3)
    factor = parts.model.addVar("factor", lb=None)
    parts.model.addCons(factor == quicksum(parts.x))
    parts.model.addCons(factor**2 + quicksum(x * x for x in parts.x) <= 1)
    assert form_of(parts.model).matrix.shape == shape


def test_a_matrix_too_large_to_hold_is_declined(monkeypatch):
    monkeypatch.setattr(inequality, "LARGEST_DENSE", 2)
    parts = linked(3)
    parts.model.addCons(quicksum(parts.x) ** 2 <= 1)
    assert "it couples 3 variables" in reason_for(parts.model)
