"""Generated cases by name, such as "sites-40" or "noise-100"."""

from __future__ import annotations

from scipplugin.experiments import facility, families, pca
from scipplugin.experiments.cases.balls import BallCase
from scipplugin.experiments.cases.base import Case
from scipplugin.experiments.cases.facility import FacilityCase
from scipplugin.experiments.cases.pca import PcaCase
from scipplugin.experiments.cases.portfolios import random_portfolio
from scipplugin.experiments.cases.robust import worst_case_of
from scipplugin.experiments.robust import robust_instance

ASSETS, WORST = "assets", "worst"
SPARSE_KINDS = (ASSETS, WORST, *pca.GENERATORS)
KINDS = (*families.GENERATORS, *facility.KINDS, *SPARSE_KINDS)


def needs_k(name: str) -> bool:
    return name.partition("-")[0] in SPARSE_KINDS


def generated_case(name: str, k: int | None, seed: int) -> Case:
    """Draw a case. `k` counts holdings, the events of a worst case, or a PCA's variables."""
    kind, _, size = name.partition("-")
    if kind not in KINDS or not size.isdecimal():
        raise ValueError(f"{name!r} is none of {', '.join(f'{kind}-N' for kind in KINDS)}")
    if kind in families.GENERATORS:
        return BallCase(families.instance(name, seed))
    n = int(size)
    if kind in facility.KINDS:
        return FacilityCase(facility.facility_instance(n, seed, kind == "capacitated"))
    if k is None or not k <= n <= pca.LARGEST_SIZE:
        raise ValueError(f"{name} needs a k of at most N, and N of at most {pca.LARGEST_SIZE}")
    if kind == WORST:
        return worst_case_of(robust_instance(n, k, k, seed), seed)
    return random_portfolio(n, k, seed) if kind == ASSETS else PcaCase(pca.instance(name, seed), k)
