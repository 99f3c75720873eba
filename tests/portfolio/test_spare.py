from concurrent.futures import ThreadPoolExecutor

import pytest

from scipplugin.portfolio import spare
from scipplugin.portfolio.sparse import sparse_portfolio
from tests.portfolio.reference import FORMS, random_case

CASES = [random_case(seed, FORMS[seed % 4], 14 - seed, 3, buy_in=seed > 3) for seed in range(8)]


def outcome(case, **options):
    result = sparse_portfolio(**case, **options)
    return result.status, result.nodes, result.bound, result.holdings


def test_a_used_model_gives_the_results_of_a_new_one():
    fresh = []
    for case in CASES:
        spare._free_spares()
        fresh.append(outcome(case))
    (model,) = spare._spares
    assert outcome(CASES[0], time_limit=0)[0] == "time_limit"
    assert [outcome(case) for case in CASES] == fresh
    assert spare._spares == [model]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(outcome, CASES)) == fresh


def test_a_model_is_not_kept_after_an_error():
    spare._free_spares()
    with pytest.raises(ZeroDivisionError), spare.borrowed_model(True, True):
        raise ZeroDivisionError
    assert spare._spares == []
