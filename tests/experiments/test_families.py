import itertools

import numpy as np
import pytest

from scipplugin.experiments.families import FORMS, instance


def enumerated_optimum(data):
    """Given z, the best x of each ball is its gains on the support, scaled to length one."""
    z = np.array(list(itertools.product((0, 1), repeat=len(data.costs))))
    z = z[z @ data.weights <= data.capacity]
    profit = np.sqrt((z[:, data.members] * data.gains**2).sum(axis=2)).sum(axis=1) - z @ data.costs
    return -profit.max() if data.minimise else profit.max()


def optimum(data, form):
    model = data.build(form).model
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_has_the_enumerated_optimum(form):
    single = instance("single-10", 3)
    assert optimum(single, form) == pytest.approx(enumerated_optimum(single), rel=1e-5)
    sites = instance("sites-2", 0)
    used, members = np.unique(sites.members, return_inverse=True)
    sites = type(sites)(
        members.reshape(2, 8), sites.gains, sites.costs[used], sites.weights[used], sites.capacity
    )
    assert optimum(sites, form) == pytest.approx(enumerated_optimum(sites), rel=1e-5)


def test_maxmin_takes_the_least_form_on_five_coordinates():
    data = instance("maxmin-8", 1)
    built = data.build()
    built.model.optimize()
    x = np.array([built.model.getVal(coordinate) for coordinate in built.x[0]])
    assert np.count_nonzero(np.abs(x) > 1e-5) == 5
    assert built.model.getObjVal() == pytest.approx((data.scenarios @ x).min(), rel=1e-5)
    assert built.model.getObjVal() == pytest.approx(optimum(data, "cones"), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "shape", "binaries", "capacity"),
    [
        ("single-100", (1, 100), 100, np.inf),
        ("sites-40", (40, 8), 40, 6),
        ("sites-100", (100, 8), 60, 9),
        ("dense-20", (20, 50), 50, 5),
        ("maxmin-200", (1, 200), 200, 5),
    ],
)
def test_sizes(name, shape, binaries, capacity):
    data = instance(name, 0)
    assert data.members.shape == data.gains.shape == shape
    assert len(data.costs) == len(data.weights) == binaries
    assert data.capacity == pytest.approx(capacity)


def test_the_seed_decides_the_data():
    assert np.array_equal(instance("dense-2", 5).gains, instance("dense-2", 5).gains)
    assert not np.array_equal(instance("dense-2", 5).gains, instance("dense-2", 6).gains)


@pytest.mark.parametrize("name", ["single", "single-0", "single--1", "ring-5", "sites-99999999"])
def test_unknown_names_are_refused(name):
    with pytest.raises(ValueError, match="name must be"):
        instance(name, 0)


def test_unknown_forms_are_refused():
    with pytest.raises(ValueError, match="form must be"):
        instance("single-3", 0).build("conic")
