"""The public home of the scikit-learn estimator."""

from scipplugin.interfaces.sklearn import SparsePCA

__all__ = ["SparsePCA"]
