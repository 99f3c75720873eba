"""Sparse PCA as a scikit-learn estimator. It needs the `sklearn` extra."""

import warnings
from typing import Any

import numpy as np

from scipplugin import _checks
from scipplugin._checks import Floats
from scipplugin.pca.series import sparse_pca_components

_checks.require_extra("sklearn", "sklearn", "the SparsePCA estimator")

from sklearn.base import (  # noqa: E402
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning  # noqa: E402
from sklearn.utils.validation import check_array, check_is_fitted, validate_data  # noqa: E402

__all__ = ["SparsePCA"]


class SparsePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Principal components with at most `k` nonzero loadings, each proved optimal.

    Parameters
    ----------
    n_components : int or None
        None means one for each k in a list, and otherwise as many as scikit-learn's `PCA` keeps:
        the number of features or of observations, whichever is less.
    k : int, or a list with one for each component
        A value above the number of features means all of them.
    standardise : bool
        Whether to scale each feature to unit variance first.
    time_limit, gap
        As for `sparse_pca`, for each component. One that is not proved gives a warning.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Of unit length, but not orthogonal in general.
    explained_variance_, explained_variance_ratio_ : ndarray
        Adjusted: each leaves out what the earlier components explain.
    results_ : list of SparsePCAResult
        The support, bound and status of each component.
    mean_, scale_ : ndarray
        `transform` subtracts the first and divides by the second.
    n_components_, n_features_in_, feature_names_in_
        As elsewhere in scikit-learn.
    """

    def __init__(
        self,
        n_components: int | None = 1,
        *,
        k: Any = 5,
        standardise: bool = False,
        time_limit: float | None = None,
        gap: float = 1e-4,
    ) -> None:
        self.n_components = n_components
        self.k = k
        self.standardise = standardise
        self.time_limit = time_limit
        self.gap = gap

    def fit(self, X: Any, y: Any = None) -> "SparsePCA":
        """Find the components of `X`, which has a row for each observation. `y` is ignored."""
        data = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        n = data.shape[1]
        wanted = self.n_components
        if wanted is None:
            wanted = np.size(self.k) if np.ndim(self.k) else min(data.shape)
        if _checks.count(wanted, "n_components", 1) > n:
            raise ValueError(f"n_components={wanted} is more than n_features={n}")
        if not isinstance(self.standardise, bool | np.bool_):
            raise TypeError(f"standardise must be True or False, not {self.standardise!r}")
        sizes = [min(_checks.count(k, "k", 1), n) for k in np.ravel(self.k).tolist()]
        # The rounded mean of a constant column would give it a variance.
        mean = np.where(np.ptp(data, axis=0) > 0, data.mean(axis=0), data[0])
        centred = data - mean
        scale = centred.std(axis=0, ddof=1) if self.standardise else np.ones(n)
        scale[scale == 0] = 1.0
        centred /= scale
        found = sparse_pca_components(
            centred.T @ centred / (len(data) - 1),
            sizes,
            wanted,
            self.time_limit,
            self.gap,
            names=getattr(self, "feature_names_in_", None),
        )
        for number, result in enumerate(found.components, 1):
            if result.status == "interrupted":
                # A search over parameters must stop too, not go on with a part of a fit.
                raise KeyboardInterrupt
            if result.status != "optimal":
                message = f"component {number} reached time_limit with a gap of {result.gap:.2%}"
                warnings.warn(message, ConvergenceWarning, stacklevel=2)
        self.mean_, self.scale_ = mean, scale
        self.results_ = found.components
        self.components_ = found.loadings
        self.n_components_ = self._n_features_out = len(found.components)
        self.explained_variance_ = found.adjusted_variances
        self.explained_variance_ratio_ = found.shares
        return self

    def transform(self, X: Any) -> Floats:
        """Return the scores of each row on the components."""
        check_is_fitted(self, "components_")
        data = validate_data(self, X, dtype=np.float64, reset=False)
        return (data - self.mean_) / self.scale_ @ self.components_.T

    def inverse_transform(self, X: Any) -> Floats:
        """Return the observations nearest to the mean that have these scores."""
        check_is_fitted(self, "components_")
        scores = check_array(X, dtype=np.float64)
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but {self.n_components_} are needed"
            )
        return scores @ np.linalg.pinv(self.components_.T) * self.scale_ + self.mean_
