import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils import estimator_checks

from scipplugin.estimator import SparsePCA
from tests.pca.reference import best_variance

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(5 + RNG.normal(size=(40, 6)) @ RNG.normal(size=(6, 6)), columns=list("abcdef"))


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_checks_of_scikit_learn():
    estimator_checks.check_estimator(SparsePCA())
    estimator = SparsePCA(2, k=2, standardise=True)
    estimator_checks.check_transformer_get_feature_names_out_pandas("SparsePCA", estimator)
    estimator_checks.check_dataframe_column_names_consistency("SparsePCA", estimator)


@pytest.mark.parametrize("standardise", [False, True])
def test_it_finds_the_best_component(standardise):
    fitted = SparsePCA(2, k=[3, 2], standardise=standardise).set_output(transform="pandas")
    scores = fitted.fit_transform(FRAME)
    matrix = (FRAME.corr() if standardise else FRAME.cov()).to_numpy()
    assert scores.columns.tolist() == ["sparsepca0", "sparsepca1"]
    assert scores["sparsepca0"].var() == pytest.approx(best_variance(matrix, 3))
    assert fitted.explained_variance_ratio_ == pytest.approx(
        fitted.explained_variance_ / matrix.trace()
    )
    assert np.count_nonzero(fitted.components_, axis=1).tolist() == [3, 2]
    assert fitted.results_[0].names == tuple("abcdef")


def test_with_a_large_k_it_is_pca():
    ours, theirs = SparsePCA(3, k=100, gap=0).fit(FRAME), PCA(3).fit(FRAME)
    assert ours.components_ == pytest.approx(theirs.components_, abs=1e-6)
    assert ours.explained_variance_ == pytest.approx(theirs.explained_variance_)
    scores = ours.transform(FRAME)
    assert ours.inverse_transform(scores) == pytest.approx(theirs.inverse_transform(scores))


def test_a_constant_feature_is_named_and_not_scaled_up():
    with pytest.warns(UserWarning, match="constant variables: g$"):
        fitted = SparsePCA(k=7, standardise=True).fit(FRAME.assign(g=0.1))
    assert (fitted.components_[0, 6], fitted.scale_[6]) == (0, 1)


def test_an_unproved_component_gives_a_warning():
    with pytest.warns(ConvergenceWarning, match="component 1 reached time_limit"):
        SparsePCA(k=3, time_limit=0).fit(FRAME)


@pytest.mark.parametrize(
    "bad", [{"k": 0}, {"k": [1, 2]}, {"n_components": 7}, {"standardise": "no"}]
)
def test_a_failed_fit_leaves_it_unfitted(bad):
    estimator = SparsePCA(**bad)
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        estimator.fit(FRAME)
    with pytest.raises(NotFittedError):
        estimator.transform(FRAME)


@pytest.mark.parametrize("rows", [40, 4])
def test_without_a_number_it_keeps_as_many_components_as_pca(rows):
    ours, theirs = SparsePCA(None, k=6, gap=0).fit(FRAME[:rows]), PCA().fit(FRAME[:rows])
    assert (ours.n_components, ours.n_components_) == (None, theirs.n_components_)
    assert ours.explained_variance_ == pytest.approx(theirs.explained_variance_, abs=1e-9)


def test_without_a_number_each_k_has_a_component():
    fitted = SparsePCA(None, k=[3, 1]).fit(FRAME)
    assert np.count_nonzero(fitted.components_, axis=1).tolist() == [3, 1]
