"""The instances that ``scipplugin gaps`` is asked for: files, generated ones or its own set."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from scipplugin.cli import options, table_options
from scipplugin.cli.display.tables import plain_text
from scipplugin.detect.strengthen import strengthen
from scipplugin.experiments.cases.base import Case
from scipplugin.experiments.cases.generated import KINDS, generated_case, needs_k
from scipplugin.experiments.cases.models import ModelCase
from scipplugin.experiments.cases.pca import PcaCase
from scipplugin.experiments.cases.portfolios import portfolio_of
from scipplugin.files.assets import ASSET_KINDS
from scipplugin.files.covariance import COVARIANCE_KINDS, read_covariance
from scipplugin.files.errors import naming
from scipplugin.files.models.read import is_model_file, read_model
from scipplugin.files.or_formats import is_or_format
from scipplugin.files.tables.source import load

BUILT_IN = (
    ("single-20", None),
    ("sites-20", None),
    ("worst-30", 4),
    ("maxmin-10", None),
    ("facility-4", None),
    ("assets-25", 4),
    ("spiked-6", 3),
)


Named = Iterator[tuple[str, Case]]


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="models that SCIP reads, files of assets, or matrices (default: a built-in set)",
    )
    parser.add_argument(
        "--generate",
        action="append",
        default=[],
        metavar="NAME",
        help=f"draw one of {', '.join(f'{kind}-N' for kind in KINDS)}; may be repeated",
    )
    options.add_seeds(parser, 1)
    parser.add_argument(
        "-k",
        type=options.positive_integer,
        action="append",
        default=[],
        help="the most holdings of a portfolio or variables of a component; may be repeated",
    )
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument(
        "--max-variance",
        type=options.non_negative_number,
        metavar="V",
        help="seek the most return under this cap",
    )
    limit.add_argument(
        "--min-return", type=float, metavar="R", help="seek the least variance over this floor"
    )
    parser.add_argument(
        "--problem",
        choices=("model", "portfolio", "spca"),
        help="what the files state (default: by their names, their format and the other flags)",
    )
    parser.add_argument(
        "--standardise",
        "--standardize",
        action="store_true",
        help="use correlations for sparse PCA",
    )
    # The assets' --input gives way to one that also takes the kinds of a covariance.
    parser.conflict_handler = "resolve"
    table_options.add_asset_options(parser)
    parser.add_argument_group("the contents of a table").add_argument(
        "--input", choices=(*ASSET_KINDS, *COVARIANCE_KINDS), help="what a table holds"
    )


def cases_from(arguments: argparse.Namespace) -> dict[str, Case]:
    """Read and check every instance before the first is solved."""
    problems = {path: _problem(path, arguments) for path in arguments.files}
    _refuse_unused_flags(set(problems.values()), arguments)
    generated: Iterable[tuple[str, int | None]] = BUILT_IN
    if arguments.files or arguments.generate:
        generated = [
            (name, k)
            for name in arguments.generate
            for k in ((arguments.k or [None]) if needs_k(name) else [None])
        ]
    cases: dict[str, Case] = {}
    readers = {"model": _models, "portfolio": _portfolios, "spca": _components}
    stems = [path.stem for path in problems]
    for path, problem in problems.items():
        name = path.stem if stems.count(path.stem) == 1 else str(path)
        cases.update(readers[problem](path, name, arguments))
    for name, k in generated:
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
            cases[f"{_with_k(name, k)}/s{seed}"] = generated_case(name, k, seed)
    return cases


def _has_limit(arguments: argparse.Namespace) -> bool:
    return arguments.max_variance is not None or arguments.min_return is not None


def _problem(path: Path, arguments: argparse.Namespace) -> str:
    if arguments.problem:
        return arguments.problem
    if is_model_file(path):
        return "model"
    if _has_limit(arguments) or arguments.input in ASSET_KINDS:
        return "portfolio"
    with naming(path):
        source = load(path, table_options.table_options_from(arguments), [])
    return "portfolio" if is_or_format(path, source) else "spca"


def _refuse_unused_flags(problems: set[str], arguments: argparse.Namespace) -> None:
    if _has_limit(arguments) and "portfolio" not in problems:
        raise ValueError("--max-variance and --min-return need a file of assets")
    if arguments.standardise and "spca" not in problems:
        raise ValueError("--standardise needs a file for sparse PCA")
    if arguments.k and not (problems - {"model"} or any(map(needs_k, arguments.generate))):
        raise ValueError("-k needs assets or a matrix, from a file or from --generate")


def _models(path: Path, name: str, arguments: argparse.Namespace) -> Named:
    report = strengthen(read_model(path))
    notes = [f"{each.name} is left to SCIP: {each.reason}" for each in report.skipped]
    _note(path, notes + ["Nothing was found to strengthen."] * (not report.strengthened))
    yield name, ModelCase.from_file(path)


def _portfolios(path: Path, name: str, arguments: argparse.Namespace) -> Named:
    if arguments.input in COVARIANCE_KINDS:
        raise ValueError(f"for a portfolio, --input is one of {', '.join(ASSET_KINDS)}")
    assets = table_options.assets_from(path, arguments)
    if not arguments.k and assets.min_weight is None:
        raise ValueError(f"{path}: give -k, the most assets to hold")
    _note(path, assets.notes)
    for k in arguments.k or [None]:
        yield (
            _with_k(name, k),
            portfolio_of(assets, k, arguments.max_variance, arguments.min_return),
        )


def _components(path: Path, name: str, arguments: argparse.Namespace) -> Named:
    if arguments.input in ASSET_KINDS:
        raise ValueError(f"for sparse PCA, --input is one of {', '.join(COVARIANCE_KINDS)}")
    dialect = table_options.table_options_from(arguments)
    covariance = read_covariance(path, dialect, arguments.input, arguments.standardise)
    if not arguments.k:
        raise ValueError(f"{path}: give -k, the most variables of the sparse component")
    _note(path, [*covariance.notes, "Taken for sparse PCA (--problem overrides this)."])
    for k in arguments.k:
        yield _with_k(name, k), PcaCase.checked(covariance.matrix, k, covariance.names)


def _with_k(name: str, k: int | None) -> str:
    return name if k is None else f"{name}/k{k}"


def _note(path: Path, notes: list[str]) -> None:
    for note in notes:
        print(plain_text(f"{path}: {note}"), file=sys.stderr)
