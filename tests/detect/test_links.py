import pytest

from scipplugin.detect.strengthen import strengthen
from tests.detect.found import form_of, linked, reason_for, switches_of


def lp(rows, bounds="", binaries="z", more=""):
    rows = "\n".join(f" {row}" for row in ["q: [ x^2 + y^2 ] <= 1", *rows.split(";")])
    ending = f"Bounds\n {bounds}\nBinary\n {binaries}\n{more}\nEnd\n"
    return f"Max\n x + y + 0 z\nSubject To\n{rows}\n{ending}"


@pytest.mark.parametrize(
    ("text", "x", "y"),
    [
        (lp("x + y - 5 z <= 0"), ("z", False), ("z", False)),
        (lp("x + 1e9 z <= 1e9"), ("z", True), None),
        (lp("1e-5 x - 1e-5 z <= 0"), ("z", False), None),
        (lp("1e-8 x - z <= 0"), ("z", False), None),
        (lp("x - 0.5 z = 0", "x free"), ("z", False), None),
        (lp("x - z + r <= 2", "r = 2"), ("z", False), None),
        (lp("x - z <= 0; x - y >= 0", "x free"), ("z", False), ("z", False)),
        (lp("i: z = 1 -> x = 0", "x free"), ("z", True), None),
        (lp("i: z = 0 -> x + y <= 0"), ("z", False), ("z", False)),
        (lp("x + [ - x * z ] <= 0"), ("z", False), None),
        (lp("[ 3 z * x ] = 0", "x free"), ("z", True), None),
        (lp("x - k <= 0; k + z <= 1", more="General\n k"), ("k", False), None),
        (lp("y + z <= 5", "x free", more="SOS\n s: S1:: x:1 z:2"), ("z", True), None),
        (lp("x - g <= 0; y - g <= 0; x - z <= 0", binaries="z g"), ("z", False), ("g", False)),
    ],
)
def test_links_are_found(from_text, text, x, y):
    assert switches_of(form_of(from_text(text))) == {"x": x, "y": y}


@pytest.mark.parametrize(
    "text",
    [
        lp("x - 1e9 z <= 1e-4"),
        lp("x + 1e9 z <= 1000000000.001"),
        lp("x - z <= 0", "x >= -1e-4"),
        lp("x - z + y <= 0", "y >= -0.1"),
        lp("x - z - g - h <= 0", binaries="z g h"),
        lp("x - z <= 0; x + z >= -0.5", "x free", binaries="z"),
        lp("x - z <= 0; x - z >= -1", "x free"),
        lp("x - k <= 0; k <= 2", more="General\n k"),
        lp("x - k <= 0; k <= 1.9999999", more="General\n k"),
        lp("x - k <= 0; k - z <= 1", more="General\n k"),
        lp("i: z = 0 -> x <= 0.1"),
        lp("i: z = 0 -> x <= 0", "x free"),
        lp("i: z = 0 -> x - y <= 0"),
        lp("x - u <= 0.1; u - z <= 0"),
        lp("x - u - v <= 0; u - z <= 0; v - g <= 0.1", binaries="z g"),
        lp("y + z <= 5", more="SOS\n s: S2:: x:1 z:2"),
        lp("y + z <= 5\nUser Cuts\n x - z <= 0"),
    ],
)
def test_near_links_are_not_taken(from_text, text):
    assert "no binary switches" in reason_for(from_text(text))


def test_a_one_sided_link_is_named_as_the_cause(from_text):
    assert "'x' is held to zero from one side only" in reason_for(
        from_text(lp("x - z <= 0", "x free"))
    )


@pytest.mark.parametrize("flag", [{"check": False}, {"enforce": False}, {"modifiable": True}])
def test_a_link_that_need_not_hold_is_not_taken(flag):
    parts = linked()
    free = parts.model.addVar("free")
    parts.model.addCons(free <= parts.z[0], **flag)
    parts.model.addCons(free**2 + parts.x[0] ** 2 <= 1)
    assert switches_of(form_of(parts.model)) == {"free": None, "x0": ("z0", False)}


def test_integrality_that_is_only_implied_makes_no_binary():
    parts = linked()
    x, z = parts.model.addVar("x"), parts.model.addVar("z", vtype="M", ub=1)
    parts.model.addCons(x <= z)
    parts.model.addCons(x * x <= 1)
    assert "no binary switches" in reason_for(parts.model)


def test_variables_with_one_name_are_kept_apart():
    parts = linked()
    twin = parts.model.addVar("x0")
    parts.model.addCons(twin * twin + parts.x[0] * parts.x[0] <= 1)
    form = form_of(parts.model)
    switched = {y.ptr(): z is not None for y, z in zip(form.y, form.z, strict=True)}
    assert switched == {twin.ptr(): False, parts.x[0].ptr(): True}


def test_a_variable_that_a_row_holds_twice_is_summed():
    parts = linked(lb=0)
    parts.model.addCoefLinear(parts.links[0], parts.x[0], -2.0)
    parts.model.addCons(parts.x[0] ** 2 + parts.x[1] ** 2 <= 1)
    assert switches_of(form_of(parts.model)) == {"x0": None, "x1": ("z1", False)}


def test_product_links_stay_out_of_the_report(from_text):
    report = strengthen(from_text(lp("x + [ - x * z ] = 0; near: y + [ - y * z ] <= 0.1")))
    assert [skipped.name for skipped in report.skipped] == ["near"]
