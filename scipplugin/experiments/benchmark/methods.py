"""The methods that the benchmark compares, by the names in its tables."""

from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Method
from scipplugin.handler.tuning import Tuning

GUROBI = "gurobi"
BASELINES = {name: Method(name) for name in (PLAIN, "factor", "cones", GUROBI)}
ABLATIONS = {
    "no-lifted": Method(cuts=tuple(family for family in DEFAULT_CUTS if family != "lifted")),
    "primal-alpha": Method(tuning=Tuning(dual_alpha=False)),
    "no-heuristic": Method(tuning=Tuning(heuristic=False)),
    "fixed-diagonal": Method(tuning=Tuning(adapt_diagonal=False)),
    "no-relaxation": Method(tuning=Tuning(node_relaxation=False)),
}
METHODS = {HANDLER: Method(), **BASELINES, **ABLATIONS}
