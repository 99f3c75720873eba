"""Every spelling is found, every near miss is declined, and the optimum never moves."""

import itertools
import os

import numpy as np
import pytest

from scipplugin.detect.strengthen import strengthen
from scipplugin.files.models.read import read_model
from scipplugin.relaxation.quadratic import times
from tests.detect import spellings as s
from tests.detect.found import optimum, switches_of

ROUTES = ["python", "lp", "mps", "cip"]
# More rounds draw other numbers, and pair each spelling with other files and binaries.
ROUNDS = int(os.environ.get("SCIPPLUGIN_SPELLING_ROUNDS", "1"))


def cases(quadratics, links, binaries):
    pairs = itertools.product(range(ROUNDS), enumerate(quadratics), enumerate(links))
    for seed, (turn, (i, quadratic), (j, link)) in enumerate(pairs):
        binary = "binary" if link is s.indicator else binaries[(seed + turn) % len(binaries)]
        route = ROUTES[(i + j + turn) % len(ROUTES)]
        name = f"{quadratic}-{link.__name__}-{binary}-{route}-{seed}"
        yield pytest.param((quadratic, link, binary, seed), route, id=name)


def passed_through(model, route, folder):
    if route == "python":
        return model
    model.writeProblem(str(folder / f"model.{route}"), verbose=False)
    return read_model(folder / f"model.{route}")


@pytest.mark.parametrize(("spelling", "route"), list(cases(s.QUADRATICS, s.LINKS, s.BINARIES)))
def test_a_spelling_is_found_and_keeps_its_optimum(spelling, route, tmp_path):
    spelled = s.spell(*spelling)
    model = passed_through(spelled.model, route, tmp_path)
    plain = optimum(model)
    model = passed_through(s.spell(*spelling).model, route, tmp_path)

    report = strengthen(model)

    assert not report.skipped
    [entry] = report.strengthened
    form = entry.constraint._attachment.form
    assert switches_of(form) == spelled.switches
    for *x, t in np.random.default_rng(0).normal(size=(5, s.SIZE + 1)):
        point = {f"x{i}": value for i, value in enumerate(x)} | {"t": t}
        y = np.array([point[variable.name] for variable in form.y])
        value = y @ times(form.matrix, y) + sum(c * point[v.name] for v, c in form.linear)
        assert value - form.limit == pytest.approx(spelled.function(np.array(x), t), abs=1e-9)
    assert optimum(model) == pytest.approx(plain, rel=1e-4, abs=1e-5)
    assert entry.constraint._attachment.is_current(model)


@pytest.mark.parametrize(
    ("spelling", "route"),
    [
        *cases(s.FALSE_QUADRATICS, [s.big_m, s.indicator], s.BINARIES),
        *cases(["ball", "factor"], s.FALSE_LINKS, s.BINARIES),
        *cases(["ball"], [s.big_m, s.product], s.FALSE_BINARIES),
    ],
)
def test_a_near_miss_is_declined_and_keeps_its_optimum(spelling, route, tmp_path):
    plain = optimum(passed_through(s.spell(*spelling).model, route, tmp_path))
    model = passed_through(s.spell(*spelling).model, route, tmp_path)

    report = strengthen(model)

    assert not report.strengthened
    assert any(skipped.name.startswith("q") for skipped in report.skipped)
    assert optimum(model) == plain
