"""The instances of each suite. They are read or drawn only once they are selected."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scipplugin.experiments.benchmark import public_data
from scipplugin.experiments.benchmark.methods import ABLATIONS
from scipplugin.experiments.cases.base import Case
from scipplugin.experiments.cases.cone_portfolio import cone_portfolio
from scipplugin.experiments.cases.generated import generated_case
from scipplugin.experiments.cases.models import ModelCase, written_model
from scipplugin.experiments.cases.pca import PcaCase
from scipplugin.experiments.cases.portfolios import portfolio_of
from scipplugin.experiments.cases.robust import CounterpartCase, worst_case_of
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


@dataclass(frozen=True)
class Sources:
    """The seeds of generated instances, and the folder of public ones."""

    seeds: range
    data: Path | None = None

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


@dataclass(frozen=True)
class Suite:
    """Instances, the handler's parts that bear on them, and a factor on the time limit."""

    entries: Callable[[Sources], Iterator[Entry]]
    quick: tuple[str, ...]
    """Patterns for the instances of a quick run."""
    ablations: tuple[str, ...] = ()
    baselines: bool = True
    time_factor: float = 1.0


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
        yield from sources.public(f"models/{file}", Path(file).stem, ModelCase.from_file, optimum)
    for name, k in (("sites-20", None), ("assets-30", 5)):
        yield from sources.drawn(name, partial(_written, name, k))


def _robust(sources: Sources) -> Iterator[Entry]:
    for k, budget in ((5, 5), (10, 10), (20, 5), (20, 20)):
        yield from sources.drawn(f"study-200/k{k}/b{budget}", partial(_counterpart, 200, k, budget))


def _worst_cases(sources: Sources) -> Iterator[Entry]:
    for n, k in ((200, 10), (1000, 20)):
        yield from sources.drawn(f"study-{n}/k{k}", partial(_worst_case, n, k))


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


def _read_cone_portfolio(path: Path) -> Case:
    return cone_portfolio(read_model(path))


def _written(name: str, k: int | None, seed: int) -> Case:
    return written_model(generated_case(name, k, seed))


def _counterpart(n: int, k: int, budget: float, seed: int) -> Case:
    return CounterpartCase(robust_instance(n, k, budget, seed))


def _worst_case(n: int, k: int, seed: int) -> Case:
    return worst_case_of(robust_instance(n, k, k, seed), seed)


SUITES = {
    "balls": Suite(
        _balls,
        quick=("single-100", "sites-40", "dense-20", "maxmin-200"),
        ablations=("no-lifted", "primal-alpha", "no-heuristic"),
    ),
    "pca": Suite(_pca, quick=("*/k5", "spiked-10")),
    "portfolios": Suite(_portfolios, quick=("port1", "assets-30"), ablations=tuple(ABLATIONS)),
    "models": Suite(_models, quick=("*_20_0", "meanvarx", "sites-20", "assets-30")),
    "robust": Suite(_robust, quick=("*/k10",)),
    "worst-case": Suite(_worst_cases, quick=("study-200",)),
    "growth": Suite(_growth, quick=("single-*",), baselines=False, time_factor=2),
}
