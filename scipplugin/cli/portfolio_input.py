"""The flags that state a portfolio problem, and the problem that they and the files state."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from scipplugin._checks import Floats
from scipplugin.cli import options
from scipplugin.files.asset_data import Assets
from scipplugin.files.errors import FileError, listed, naming, quoted
from scipplugin.files.vectors import read_vector
from scipplugin.portfolio.arguments import checked_problem
from scipplugin.portfolio.problem import PortfolioProblem
from scipplugin.portfolio.shrinkage import ledoit_wolf

_EQUAL_WEIGHTS = "equal"
# With short sales a weight may pass 1, but hardly this.
_MOST_LEVERAGE = 3.0


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    aims = parser.add_argument_group(
        "the aim",
        "With none of the first five, the least variance. Figures are for the period of one row, "
        "unless --periods-per-year is given. Write 0.15 or 15%.",
    )
    aim = aims.add_mutually_exclusive_group()
    aim.add_argument(
        "--max-variance",
        type=options.non_negative_number,
        metavar="V",
        help="most return under this cap",
    )
    aim.add_argument("--max-volatility", type=_size, metavar="S", help="the same, with V = S * S")
    aim.add_argument("--min-return", type=_rate, metavar="R", help="least variance for this return")
    aim.add_argument("--max-sharpe", action="store_true", help="the greatest Sharpe ratio")
    aim.add_argument(
        "--frontier",
        type=options.positive_integer,
        metavar="N",
        help="N portfolios, from least variance to most return",
    )
    aims.add_argument(
        "--risk-free",
        type=_rate,
        metavar="R",
        help="the return behind the Sharpe ratio (default: 0)",
    )
    aims.add_argument(
        "--track",
        metavar="INDEX",
        help="measure variance against an index: the name of its column, a file of its weights, "
        f"or '{_EQUAL_WEIGHTS}'",
    )

    held = parser.add_argument_group("the holdings")
    count = options.non_negative_integer
    held.add_argument("-k", type=count, help="the most assets to hold (default: no limit)")
    held.add_argument(
        "--min-holdings", type=count, metavar="N", help="the fewest to hold; needs --min-weight"
    )
    for flag, text in [
        ("--min-weight", "buy-in: the least size of a position (default: the file's, or 0)"),
        ("--max-weight", "the most weight of one asset (default: the file's, or 1)"),
        ("--max-short", "the largest short position in one asset (default: 0)"),
    ]:
        held.add_argument(flag, type=_size, metavar="W", help=text)

    moments = parser.add_argument_group("the means and the covariance")
    moments.add_argument(
        "--periods-per-year",
        type=_periods,
        metavar="N",
        help="make limits and results annual: 252 for daily rows, 52 for weekly, 12 for monthly",
    )
    moments.add_argument(
        "--shrink", action="store_true", help="shrink the covariance, as Ledoit and Wolf do"
    )
    moments.add_argument(
        "--mean",
        "--means",
        type=Path,
        metavar="FILE",
        help="take the expected returns from this file, for the period of the covariance",
    )


def stated_problem(
    assets: Assets, arguments: argparse.Namespace
) -> tuple[PortfolioProblem, list[str]]:
    """The problem that the flags state and the files complete, and all notes on it."""
    notes = list(assets.notes)

    def chosen(flag: Any, in_file: Any, default: Any, what: str) -> Any:
        if flag is None and in_file is not None:
            notes.append(f"The file gives {what}.")
            return in_file
        return default if flag is None else flag

    mean, covariance = _moments(assets, arguments, notes)
    aims = {
        "--max-variance": arguments.max_variance is not None,
        "--max-volatility": arguments.max_volatility is not None,
        "--min-return": arguments.min_return is not None,
        "--max-sharpe": arguments.max_sharpe,
        "--frontier": arguments.frontier,
        "--plot": arguments.plot,
    }
    given = [flag for flag, is_given in aims.items() if is_given]
    if mean is None and given:
        raise ValueError(f"{given[0]} needs expected returns, and the file has none: give --mean")
    floor = arguments.min_return
    if given in ([], ["--plot"]) and assets.min_return is not None:
        floor = (arguments.periods_per_year or 1) * assets.min_return
        notes.append("The file gives the required return.")
    least = chosen(arguments.min_weight, assets.min_weight, 0.0, "each asset's least weight")
    most = chosen(arguments.max_weight, assets.max_weight, 1.0, "each asset's most weight")
    if (arguments.min_holdings or 0) > 1 and not np.all(least):
        raise ValueError(
            "--min-holdings needs a buy-in, or a weight of almost zero would count as a holding: "
            "give --min-weight, such as 2%"
        )
    if (arguments.min_weight or 0) > max(arguments.max_weight or 0, 1):
        raise ValueError(f"--min-weight exceeds --max-weight. {_question('min_weight', least)}")
    track, may_hold = _index(arguments.track, assets.names, notes)
    problem = checked_problem(
        *(mean, covariance, arguments.k, arguments.max_variance, floor, least, most * may_hold),
        max_volatility=arguments.max_volatility,
        max_sharpe=arguments.max_sharpe,
        risk_free=arguments.risk_free or 0.0,
        track=track,
        max_short=(arguments.max_short or 0.0) * may_hold,
        min_holdings=arguments.min_holdings,
    )
    return problem, notes + _questions(problem, arguments)


def index_file(track: str | None) -> Path | None:
    """The file that ``--track`` may name."""
    return Path(track) if track and Path(track).exists() else None


def _moments(
    assets: Assets, arguments: argparse.Namespace, notes: list[str]
) -> tuple[Floats | None, Floats]:
    mean, covariance = assets.mean, assets.covariance
    if arguments.mean is not None:
        mean = _for_assets(arguments.mean, assets.names, absent=None)
        notes.append(f"The expected returns are those of {arguments.mean.name}.")
    if arguments.shrink:
        if assets.returns is None:
            raise ValueError("--shrink needs prices or returns, but the file holds a covariance")
        covariance, share = ledoit_wolf(covariance, assets.returns)
        notes.append(f"Shrank the covariance by {share:.1%} towards equal, uncorrelated variances.")
    if periods := arguments.periods_per_year:
        notes.append(f"All figures are annual: means and variances were multiplied by {periods:g}.")
        return None if mean is None else periods * mean, periods * covariance
    if assets.returns is not None:
        notes.append(
            "Returns and variances are for the period of one row; "
            "nothing is annualised without --periods-per-year."
        )
    return mean, covariance


def _index(track: str | None, names: list[str], notes: list[str]) -> tuple[Floats | None, Floats]:
    """Return the index's weights, and 1 for each asset that may be held."""
    everything = np.ones(len(names))
    if track is None:
        return None, everything
    if track in names:
        notes.append(f"The column {quoted(track)} is the index, and is not held.")
        own = np.eye(1, len(names), names.index(track))[0]
        return own, everything - own
    if track == _EQUAL_WEIGHTS:
        return everything / len(names), everything
    if (path := index_file(track)) is None:
        raise ValueError(
            f"--track {quoted(track)} is neither a file, nor '{_EQUAL_WEIGHTS}', "
            f"nor one of the columns {listed(names)}"
        )
    weights = _for_assets(path, names, absent=0.0)
    if (total := float(weights.sum())) <= 0:
        raise ValueError(f"the weights in {path} add up to {total:g}, but an index's are positive")
    if abs(total - 1) > 1e-6:
        notes.append(f"The index's weights add up to {total:.6g}, and were scaled to add up to 1.")
    return weights / total, everything


def _for_assets(path: Path, names: list[str], absent: float | None) -> Floats:
    """Read a number for each asset. With `absent`, a file may leave assets out but add none."""
    labels, values = read_vector(path)
    with naming(path):
        if labels is None:
            if len(values) != len(names):
                raise FileError(
                    f"there are {len(values)} numbers for {len(names)} assets: "
                    "give one for each, or put the names beside them"
                )
            return values
        given = dict(zip(labels, values.tolist(), strict=True))
        if len(given) < len(labels):
            repeated = next(label for label in labels if labels.count(label) > 1)
            raise FileError(f"{quoted(repeated)} is named twice")
        if absent is None and (missing := [name for name in names if name not in given]):
            raise FileError(f"there is no number for {listed(missing)}: add it, or use --exclude")
        if absent is not None and (unknown := sorted(given.keys() - set(names))):
            raise FileError(f"there are no returns for {listed(unknown)}: remove those rows")
    return np.array([given.get(name, absent) for name in names])


def _questions(problem: PortfolioProblem, arguments: argparse.Namespace) -> list[str]:
    """Ask about each figure that makes more sense as a percentage."""
    gain = max(1.0, 3 * float(np.abs(problem.mean).max()))
    plausible = {
        "max_weight": _MOST_LEVERAGE if arguments.max_short else 1.0,
        "max_short": _MOST_LEVERAGE,
        "max_volatility": max(1.0, 3 * math.sqrt(problem.variances.max())),
        "min_return": gain,
        "risk_free": gain,
    }
    given = {name: getattr(arguments, name) or 0.0 for name in plausible}
    return [_question(name, given[name]) for name, most in plausible.items() if given[name] > most]


def _question(name: str, value: float) -> str:
    flag = "--" + name.replace("_", "-")
    return f"{flag} {value:g} means {100 * value:g}%. Did you mean {value:g}% ({value / 100:g})?"


def _rate(text: str) -> float:
    """An argparse type for 0.15 or 15%."""
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 0.15 or 15%, not {text!r}") from None


def _size(text: str) -> float:
    if not 0 <= (value := _rate(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a finite number of at least 0, not {text!r}")
    return value


def _periods(text: str) -> float:
    if (value := options.non_negative_number(text)) == 0:
        raise argparse.ArgumentTypeError("must be above 0, such as 252, 52 or 12")
    return value
