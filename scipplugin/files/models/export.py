"""Writes a model with cuts added, for any solver, and only if the file states the same problem."""

import gzip
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pyscipopt import Model

from scipplugin.files.atomic import replacing
from scipplugin.files.errors import FileError, counted, naming, quoted
from scipplugin.files.models.contents import Column, Contents, Relation, contents_of
from scipplugin.files.models.formats import FORMATS, OBJECTIVE
from scipplugin.files.models.read import format_of, read_model
from scipplugin.handler.root import LinearCut

# Solvers drop smaller coefficients as they read, which could make a cut invalid.
_SMALLEST_COEFFICIENT = 2e-9


class ModelExport:
    """An LP or MPS file to be written, gzipped if its name says so.

    Make it before `strengthen`. It takes down the model at once, so that one which the format
    cannot state is refused before time is spent on cuts.
    """

    def __init__(self, model: Model, path: Path) -> None:
        self.path = path
        with naming(path):
            if format_of(path) not in FORMATS:
                raise FileError("the name must end in .lp, .mps, .lp.gz or .mps.gz")
            if path.exists() and not path.is_file():
                raise FileError("a model can only be written to an ordinary file")
            self._format = FORMATS[format_of(path)]
            try:
                self._contents = contents_of(model)
            except FileError as error:
                raise FileError(f"the model cannot be written as LP or MPS: {error}") from None

    def write(self, cuts: Sequence[LinearCut] = ()) -> int:
        """Write the model with the cuts, once, and return how many of them the file has.

        The file is read back and compared, number by number, before it takes its place.
        """
        path, contents = self.path, self._contents
        own_columns = [(column, column.name) for column in contents.columns.values()]
        added = _add_cuts(contents, cuts)
        _make_legal(contents.columns.values(), self._format.legal_name, set())
        _make_legal(contents.relations, self._format.legal_name, {OBJECTIVE})
        text = "".join(f"{line}\n" for line in self._format.lines(contents)).encode("ascii")
        with naming(path), replacing(path) as temporary:
            temporary.write_bytes(gzip.compress(text) if path.suffix.lower() == ".gz" else text)
            if not _states(temporary, contents):
                raise FileError("not written, because it would be read back as another problem")
        if renamed := [(old, column.name) for column, old in own_columns if column.name != old]:
            old, new = map(quoted, renamed[0])
            warnings.warn(
                f"{path}: renamed {counted(len(renamed), 'variable')} whose name is repeated "
                f"or not allowed in this format, such as {old} to {new}",
                stacklevel=2,
            )
        return added


def _states(path: Path, contents: Contents) -> bool:
    try:
        return contents_of(read_model(path)).meaning() == contents.meaning()
    except FileError:
        return False


def _add_cuts(contents: Contents, cuts: Sequence[LinearCut]) -> int:
    auxiliary: dict[str, int] = {}
    added = 0
    for cut in cuts:
        terms: dict[int, float] = {}
        for variable, coefficient in cut.terms:
            if isinstance(variable, str):
                # No address is negative.
                key = auxiliary.setdefault(variable, -1 - len(auxiliary))
                contents.columns.setdefault(key, Column(variable))
            else:
                key = variable.ptr()
            terms[key] = terms.get(key, 0.0) + float(coefficient)
        # The slack of an indicator constraint is not a column.
        if terms.keys() <= contents.columns.keys():
            kept, limit = _without_tiny_terms(terms, float(cut.limit), contents.columns)
            if kept and abs(limit) < math.inf:
                contents.relations.append(Relation(f"scipplugin_cut_{added}", kept, "<=", limit))
                added += 1
    return added


def _without_tiny_terms(
    terms: dict[int, float], limit: float, columns: dict[int, Column]
) -> tuple[dict[int, float], float]:
    """Return a cut that the given one implies. Its limit is infinite if there is none."""
    kept = {}
    for x, a in terms.items():
        if abs(a) >= _SMALLEST_COEFFICIENT:
            kept[x] = a
        elif a:
            limit -= a * (columns[x].lower if a > 0 else columns[x].upper)
    return kept, limit


def _make_legal(
    items: Iterable[Column | Relation], legal_name: Callable[[str], str], taken: set[str]
) -> None:
    """Give each item a distinct name that the format allows. A name that is fine stays."""
    unfit = []
    for item in items:
        if item.name in taken or legal_name(item.name) != item.name:
            unfit.append(item)
        else:
            taken.add(item.name)
    repeats: dict[str, int] = {}
    for item in unfit:
        item.name = stem = legal_name(item.name or "unnamed")
        while item.name in taken:
            repeats[stem] = repeats.get(stem, 1) + 1
            item.name = f"{stem}_{repeats[stem]}"
        taken.add(item.name)
