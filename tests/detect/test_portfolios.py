"""Each spelling of a portfolio is found in full, and its solution is that of enumeration."""

import functools

import numpy as np
import pytest

from scipplugin.detect.strengthen import strengthen
from scipplugin.handler.guard import optimize
from tests.detect import portfolios as p

pytest.importorskip("cvxpy")
problem = functools.cache(p.Portfolio)
CASES = [
    *((aim, risk, p.one_binary, False) for aim, risks in p.RISKS.items() for risk in risks),
    *(("variance", p.inequality, switch, False) for switch in p.SWITCHES[1:]),
    *(("deviation", p.cone, switch, True) for switch in p.SWITCHES if switch is not p.cardinality),
]


@pytest.mark.parametrize(("aim", "risk", "switch", "has_holdings"), CASES)
def test_a_spelling_has_the_optimum_of_enumeration(aim, risk, switch, has_holdings):
    portfolio = problem(aim, has_holdings)
    model, weights = p.spell(portfolio, risk, switch)
    model.setParam("limits/gap", 1e-5)
    strengthen(model)

    optimize(model)

    value = portfolio.value(np.array([model.getVal(w) for w in weights]))
    assert value == pytest.approx(portfolio.optimum, rel=1e-4)


@pytest.mark.parametrize(("wealth", "period"), [(1, 1), (1e8, 1), (1, 1e-6), (1e-3, 1e4)])
def test_every_spelling_is_found_in_any_units(wealth, period):
    for aim, risk, switch, has_holdings in CASES:
        portfolio = problem(aim, has_holdings)
        model, weights = p.spell(portfolio, risk, switch, wealth, period)

        report = strengthen(model)

        [entry] = report.strengthened
        form, size = entry.constraint._attachment.form, portfolio.size
        assert (report.skipped, entry.switched) == ([], size)
        assert [y.ptr() for y in form.y[:size]] == [w.ptr() for w in weights]
        _, matrix, held = portfolio.data
        own = form.matrix[:size, :size]
        assert own / own[0, 0] == pytest.approx(matrix / matrix[0, 0])
        assert [form.off_values.get(i, 0) for i in range(size)] == pytest.approx(wealth * held)
        assert len(form.either) == size * switch.__name__.endswith("pair")
