"""The instances of each suite. They are read or drawn only once they are selected."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import cast

from scipplugin.experiments.benchmark import public_data
from scipplugin.experiments.benchmark.methods import OURS
from scipplugin.experiments.cases.base import HANDLER, Case
from scipplugin.experiments.cases.cone_portfolio import cone_portfolio
from scipplugin.experiments.cases.cvxpy import GOALS, CvxpyCase
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.cases.models import ModelCase, written_model
from scipplugin.experiments.cases.pca import PcaCase
from scipplugin.experiments.cases.portfolios import PortfolioCase, portfolio_of
from scipplugin.experiments.cases.robust import CounterpartCase
from scipplugin.experiments.cases.variants import (
    SPELLINGS,
    FewNamesCase,
    LongShortCase,
    TrackingCase,
    shortfall_model,
)
from scipplugin.experiments.portfolios import five_factor_market, sampled_market
from scipplugin.experiments.robust import robust_instance
from scipplugin.files.assets import read_assets
from scipplugin.files.covariance import read_covariance
from scipplugin.files.models.read import read_model

BALLS = ("single-100", "single-1000", "sites-40", "sites-100", "dense-20", "maxmin-200")


@dataclass(frozen=True)
class Entry:
    name: str
    load: Callable[[], Case]
    optimum: float | None = None
    is_repeat: bool = False
    """Whether it only gives SCIP another seed."""


@dataclass(frozen=True)
class Sources:
    """The seeds of generated instances, the folder of public ones, and seeds for SCIP."""

    seeds: range
    data: Path | None = None
    scip_seeds: int = 1

    def drawn(self, name: str, draw: Callable[[int], Case]) -> Iterator[Entry]:
        for seed in self.seeds:
            yield Entry(f"{name}/s{seed}", partial(draw, seed))

    def generated(self, name: str, k: int | None = None) -> Iterator[Entry]:
        return self.drawn(name if k is None else f"{name}/k{k}", partial(generated_case, name, k))

    def public(
        self, file: str, name: str, read: Callable[[Path], Case], optimum: float | None
    ) -> Iterator[Entry]:
        """The entry of a file below the data folder, if it is there."""
        if self.data is None:
            return
        if (path := self.data / file).is_file():
            yield Entry(name, partial(read, path), optimum)
        else:
            warnings.warn(f"{path} is missing and was left out", stacklevel=1)

    def model_file(self, file: str, optimum: float | None) -> Iterator[Entry]:
        """An entry for each of SCIP's seeds. Those after the first end in /r1, /r2 and so on."""
        name = Path(file.removesuffix(".gz")).stem
        for entry in self.public(file, name, ModelCase.from_file, optimum):
            yield entry
            for seed in range(1, self.scip_seeds):
                load = partial(cast(Callable[..., Case], entry.load), scip_seed=seed)
                yield replace(entry, name=f"{name}/r{seed}", load=load, is_repeat=True)


@dataclass(frozen=True)
class Suite:
    """Instances, the handler's parts that bear on them, and a factor on the time limit."""

    entries: Callable[[Sources], Iterator[Entry]]
    quick: tuple[str, ...]
    """Patterns for the instances of a quick run."""
    ablations: tuple[str, ...] = ()
    baselines: bool = True
    time_factor: float = 1.0
    ours: tuple[str, ...] = (HANDLER,)


def _balls(sources: Sources) -> Iterator[Entry]:
    for name in BALLS:
        yield from sources.generated(name)


def _pca(sources: Sources) -> Iterator[Entry]:
    for matrix, optima in public_data.MATRICES.items():
        for k, optimum in optima.items():
            read = partial(_read_matrix, k=k)
            yield from sources.public(f"spca/{matrix}.csv", f"{matrix}/k{k}", read, optimum)
    for name, k in (("spiked-10", 3), ("spiked-300", 10), ("noise-100", 5), ("noise-100", 10)):
        yield from sources.generated(name, k)


def _portfolios(sources: Sources) -> Iterator[Entry]:
    for form, argument, rows in (
        ("cap", "max_variance", public_data.CAPPED_PORTFOLIOS),
        ("floor", "min_return", public_data.FLOORED_PORTFOLIOS),
    ):
        for name, k, limit, optimum in rows:
            read = partial(_read_portfolio, k, {argument: limit})
            yield from sources.public(f"orlib/{name}.txt", f"{name}/k{k}/{form}", read, optimum)
    for name, optimum in public_data.BUY_IN_PORTFOLIOS.items():
        yield from sources.public(
            f"mv/{name}.txt", name, partial(_read_portfolio, None, {}), optimum
        )
    for name in public_data.CONE_PORTFOLIOS:
        least_loss = public_data.MODELS[f"{name}.lp"]
        best_return = None if least_loss is None else -least_loss
        yield from sources.public(f"models/{name}.lp", name, _read_cone_portfolio, best_return)
    for name in ("assets-30", "assets-50"):
        yield from sources.generated(name, 5)


def _models(sources: Sources) -> Iterator[Entry]:
    for file, optimum in public_data.MODELS.items():
        yield from sources.model_file(f"models/{file}", optimum)
    yield from sources.public("models/classical_200_0.lp", "shortfall_100", _read_shortfall, None)
    for name, k in (("sites-20", None), ("assets-30", 5)):
        yield from sources.drawn(name, partial(_written, name, k))


def _orlib(sources: Sources) -> Iterator[Entry]:
    for number in range(1, 6):
        for k, share in public_data.ORLIB_GRID:
            name, read = (
                f"port{number}/k{k}/floor{100 * share:.0f}",
                partial(_read_floored, k, share),
            )
            yield from sources.public(f"orlib/port{number}.txt", name, read, None)


def _public(sources: Sources) -> Iterator[Entry]:
    for file, optimum in public_data.OTHER_MODELS.items():
        yield from sources.model_file(f"public/{file}", optimum)


def _facility(sources: Sources) -> Iterator[Entry]:
    for name in ("facility-10", "facility-30", "capacitated-10", "capacitated-30"):
        yield from sources.generated(name)


def _variants(sources: Sources) -> Iterator[Entry]:
    for spelling in SPELLINGS:
        yield from sources.drawn(f"long-short-40/{spelling}", partial(LongShortCase, spelling, 40))
    yield from sources.drawn("short-history-100/k3", partial(_sampled, FewNamesCase, 100, 60, 3))


def _tracking(sources: Sources) -> Iterator[Entry]:
    return sources.drawn("tracking-200/k120", partial(TrackingCase, 200, 120))


def _cvxpy(sources: Sources) -> Iterator[Entry]:
    if importlib.util.find_spec("cvxpy") is None:
        warnings.warn("cvxpy is not installed, so its suite was left out", stacklevel=1)
        return
    for goal in GOALS:
        yield from sources.drawn(f"{goal}-40/k10", partial(CvxpyCase, goal, 40, 10))


def _large(sources: Sources) -> Iterator[Entry]:
    for n, days in ((500, 250), (500, 1000), (1000, 1000), (2000, 1000)):
        draw = partial(_sampled, PortfolioCase, n, days, 10)
        yield from sources.drawn(f"sample-{n}/days{days}/k10", draw)
    yield from sources.drawn(
        "factor-5000/k10", lambda seed: PortfolioCase(*five_factor_market(5000, seed), 10)
    )


def _robust(sources: Sources) -> Iterator[Entry]:
    for k, budget in ((5, 5), (10, 10), (20, 5), (20, 20)):
        yield from sources.drawn(f"study-200/k{k}/b{budget}", partial(_counterpart, 200, k, budget))


def _worst_cases(sources: Sources) -> Iterator[Entry]:
    for n, k in ((200, 10), (1000, 20)):
        yield from sources.drawn(f"study-{n}/k{k}", partial(generated_case, f"worst-{n}", k))


def _growth(sources: Sources) -> Iterator[Entry]:
    yield from sources.generated("single-1000")
    yield from sources.generated("single-10000")
    # One seed is enough for runs that may well take the whole limit.
    for name in ("spiked-2000", "noise-2000"):
        yield next(sources.generated(name, 10))


def _read_matrix(path: Path, k: int) -> Case:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dropped constant variables")
        return PcaCase.checked(read_covariance(path, kind="matrix").matrix, k)


def _read_portfolio(k: int | None, limit: dict[str, float], path: Path) -> Case:
    return portfolio_of(read_assets(path), k, **limit)


def _read_floored(k: int, share: float, path: Path) -> Case:
    case = portfolio_of(read_assets(path), k)
    return replace(case, min_return=share * float(case.mean.max()))


def _read_shortfall(path: Path) -> Case:
    data = cone_portfolio(read_model(path))
    return ModelCase.from_model(shortfall_model(data.mean[:100], data.covariance[:100, :100], 10))


def _read_cone_portfolio(path: Path) -> Case:
    return cone_portfolio(read_model(path))


def _written(name: str, k: int | None, seed: int) -> Case:
    return written_model(generated_case(name, k, seed))


def _counterpart(n: int, k: int, budget: float, seed: int) -> Case:
    return CounterpartCase(robust_instance(n, k, budget, seed))


def _sampled(kind: type[PortfolioCase], n: int, days: int, k: int, seed: int) -> Case:
    return kind(*sampled_market(n, days, seed), k)


_CUTS = ("no-lifted", "no-hull", "primal-alpha", "no-heuristic")
_SPLITS = ("no-nonnegative", "fixed-diagonal", "no-splits")
_SEARCH = ("no-relaxation", "no-compiled")

SUITES = {
    "balls": Suite(
        _balls,
        quick=("single-100", "sites-40", "dense-20", "maxmin-200"),
        ablations=(*_CUTS, *_SEARCH),
    ),
    "pca": Suite(_pca, quick=("*/k5", "spiked-10"), ablations=("no-compiled",)),
    "portfolios": Suite(
        _portfolios, quick=("port1", "assets-30"), ablations=(*_CUTS, *_SPLITS, *_SEARCH)
    ),
    "orlib": Suite(_orlib, quick=("port1/k5", "port2/k10"), ours=OURS),
    "models": Suite(_models, quick=("*_20_0", "meanvarx", "sites-20", "assets-30")),
    "public": Suite(_public, quick=("squfl010-025", "subset_diabetes10*")),
    "facility": Suite(_facility, quick=("*-10",), ablations=_SEARCH),
    "variants": Suite(_variants, quick=("*/held",)),
    "tracking": Suite(_tracking, quick=("*",), time_factor=0.1),
    "cvxpy": Suite(_cvxpy, quick=("cap-40",)),
    "large": Suite(_large, quick=("*/days250",), baselines=False),
    "robust": Suite(_robust, quick=("*/k10",)),
    "worst-case": Suite(_worst_cases, quick=("study-200",)),
    "growth": Suite(_growth, quick=("single-*",), baselines=False, time_factor=2),
}
