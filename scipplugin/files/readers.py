"""The readers as Python users call them: each flag of the command line is a keyword."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from scipplugin.files.asset_data import Assets
from scipplugin.files.assets import ASSET_KINDS, read_assets
from scipplugin.files.covariance import COVARIANCE_KINDS, Covariance, read_covariance
from scipplugin.files.errors import FileError
from scipplugin.files.tables.options import TableOptions

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
#: For the flags with a few choices: the option that each sets, and to what.
CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "decimal": ("decimal", {"point": ".", "comma": ",", ".": ".", ",": ","}),
    "dates": ("day_first", {"day-first": True, "month-first": False}),
    "row_order": ("newest_first", {"oldest-first": False, "newest-first": True}),
    "gaps": ("pairwise", {"drop": False, "pairwise": True}),
}
_AS_GIVEN = ("skip_rows", "header", "row_names", "transpose")
_AS_TEXT = ("encoding", "sheet", "table", "field", "start", "end")
_AS_LISTS = ("exclude", "missing")
FLAGS = ("delimiter", *CHOICES, *_AS_GIVEN, *_AS_TEXT, *_AS_LISTS)

_WORDS = {*ASSET_KINDS, *COVARIANCE_KINDS, "none", *(w for _, c in CHOICES.values() for w in c)}
_FLAG = re.compile(r"(?<=[ (])--(no-)?([a-z][a-z-]*)(?: ([a-z-]+|'[^']*'|0\b))?")
_SWITCHES = ("header", "row_names", "transpose", "standardise")
_Read = TypeVar("_Read", Assets, Covariance)


def read_returns(
    path: str | os.PathLike[str],
    input: str | None = None,
    *,
    exclude: str | Iterable[str] = (),
    start: object = None,
    end: object = None,
    field: str | None = None,
    **flags: Any,
) -> Assets:
    """Read prices, returns, a covariance matrix or a benchmark file, as ``portfolio`` does.

    Parameters
    ----------
    input : {"prices", "returns", "percent-returns", "covariance"}, optional
        What a table holds. By default the values decide, if they leave no doubt.
    exclude : str or list of str
        Assets or columns to leave out, before anything else.
    start, end : str, int or date, optional
        The first and the last year, month or day to use, such as 2020 or "2020-03".
    field : str, optional
        Which of an asset's columns to use. The default is the adjusted close, else the close.
    **flags
        The command line's other flags for reading, such as ``decimal="comma"`` or ``table=2``.

    Returns
    -------
    Assets
        With `mean`, `covariance` and `names`, the `returns` and `dates` behind them, and `notes`
        on what was skipped or decided. Nothing is annualised.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the keyword that settles it.
    """
    options = options_from(flags | {"exclude": exclude, "start": start, "end": end, "field": field})
    kind = _one_of(input, ASSET_KINDS, "input")
    return _in_keywords(lambda: read_assets(os.fspath(path), options, kind))


def read_matrix(
    path: str | os.PathLike[str],
    input: str | None = None,
    *,
    standardise: bool = False,
    transpose: bool = False,
    exclude: str | Iterable[str] = (),
    **flags: Any,
) -> Covariance:
    """Read a symmetric matrix, or compute the covariance of observations, as ``spca`` does.

    Parameters
    ----------
    input : {"matrix", "observations"}, optional
        What the table holds. By default its shape decides, if that leaves no doubt.
    standardise : bool
        Scale every variable to variance 1, which gives correlations.
    transpose : bool
        Whether the file has a row for each variable.
    exclude, **flags
        As for `read_returns`.

    Returns
    -------
    Covariance
        With `matrix` and `names`, the `observations` and `row_names` behind them, and `notes`.
    """
    options = options_from(flags | {"exclude": exclude, "transpose": transpose})
    kind = _one_of(input, COVARIANCE_KINDS, "input")
    return _in_keywords(lambda: read_covariance(os.fspath(path), options, kind, standardise))


def options_from(flags: Mapping[str, Any]) -> TableOptions:
    """The options that flags give, by their names in `FLAGS`. None is a flag that is not given."""
    options: dict[str, Any] = {}
    for name, value in flags.items():
        if name not in FLAGS:
            raise TypeError(f"{name!r} is not one of the keywords {', '.join(sorted(FLAGS))}")
        if value is None:
            continue
        if name in CHOICES:
            option, meanings = CHOICES[name]
            options[option] = meanings[_one_of(value, meanings, name)]
        elif name in _AS_LISTS:
            is_list = isinstance(value, Iterable) and not isinstance(value, str)
            options[name] = tuple(map(str, value if is_list else [value]))
        elif name == "delimiter":
            options[name] = DELIMITERS.get(value, value)
        else:
            options[name] = str(value) if name in _AS_TEXT else value
    return TableOptions(**options)


def _one_of(value: Any, choices: Iterable[str], name: str) -> Any:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def _in_keywords(read: Callable[[], _Read]) -> _Read:
    """Read, and reword the flags that an error or a note advises."""
    try:
        result = read()
    except FileError as error:
        raise FileError(_FLAG.sub(_keyword, str(error))) from None
    result.notes[:] = [_FLAG.sub(_keyword, note) for note in result.notes]
    return result


def _keyword(flag: re.Match[str]) -> str:
    name, word = flag[2].replace("-", "_"), flag[3]
    if name not in (*FLAGS, *_SWITCHES, "input"):
        return flag[0]
    if word and name not in _SWITCHES and (word in _WORDS or word[0] in "'0"):
        return f"{name}={repr(word) if word in _WORDS else word}"
    return (f"{name}={not flag[1]}" if name in _SWITCHES else f"`{name}`") + (
        f" {word}" if word else ""
    )
