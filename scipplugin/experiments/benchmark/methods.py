"""The methods that the benchmark compares, by the names in its tables."""

from scipplugin.cuts.families import DEFAULT_CUTS
from scipplugin.experiments.benchmark.peers import PEERS
from scipplugin.experiments.cases.base import ATTACHED, HANDLER, PLAIN, Method
from scipplugin.handler.tuning import Tuning


def _without(*names: str) -> tuple[str, ...]:
    return tuple(family for family in DEFAULT_CUTS if family not in names)


OURS = (HANDLER, ATTACHED)
BASELINES = (PLAIN, "factor", "cones", "enumeration", "naive", *PEERS)
ABLATIONS = {
    "no-lifted": Method(cuts=_without("lifted", "hull")),
    "no-hull": Method(cuts=_without("hull")),
    "primal-alpha": Method(tuning=Tuning(dual_alpha=False)),
    "no-heuristic": Method(tuning=Tuning(heuristic=False)),
    "no-nonnegative": Method(cuts=_without("nonnegative")),
    "fixed-diagonal": Method(tuning=Tuning(adapt_diagonal=False)),
    "no-splits": Method(cuts=_without("nonnegative"), tuning=Tuning(adapt_diagonal=False)),
    "no-relaxation": Method(tuning=Tuning(node_relaxation=False)),
    "no-compiled": Method(compiled=False),
}
METHODS = {name: Method(name) for name in (*OURS, *BASELINES)} | ABLATIONS
