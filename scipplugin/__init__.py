"""Cuts for quadratic constraints with indicator variables, as a plugin for SCIP.

The names in ``__all__`` are public, with `scipplugin.estimator.SparsePCA` and the interfaces to
CVXPY and Pyomo. All else may change.
"""

from scipplugin import _moved
from scipplugin.detect.strengthen import strengthen
from scipplugin.files.readers import read_matrix, read_returns
from scipplugin.handler.attach import add_indicator_ball, add_indicator_quadratic
from scipplugin.handler.root import root_bound
from scipplugin.handler.transformed.units import UnitsWarning
from scipplugin.pca.series import sparse_pca_components, sparse_pca_path
from scipplugin.pca.solve import sparse_pca, sparse_pca_model
from scipplugin.portfolio.extendable import sparse_portfolio_model
from scipplugin.portfolio.frontier import portfolio_frontier
from scipplugin.portfolio.sparse import sparse_portfolio
from scipplugin.relaxation.quadratic import FactorModel
from scipplugin.robust.counterpart import add_robust_counterpart
from scipplugin.robust.exact import exact_robust_portfolio
from scipplugin.robust.solve import robust_portfolio
from scipplugin.robust.worst_case import worst_case

__version__ = "0.1.0"

__all__ = [
    "FactorModel",
    "UnitsWarning",
    "add_indicator_ball",
    "add_indicator_quadratic",
    "add_robust_counterpart",
    "exact_robust_portfolio",
    "portfolio_frontier",
    "read_matrix",
    "read_returns",
    "robust_portfolio",
    "root_bound",
    "sparse_pca",
    "sparse_pca_components",
    "sparse_pca_model",
    "sparse_pca_path",
    "sparse_portfolio",
    "sparse_portfolio_model",
    "strengthen",
    "worst_case",
]

_moved.install()
