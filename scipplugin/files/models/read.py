"""Reads model files and settings through SCIP, and turns what SCIP prints into one-line errors."""

import io
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from pyscipopt import Model

from scipplugin.files.atomic import replacing
from scipplugin.files.contents import read_bytes
from scipplugin.files.errors import FileError, naming, quoted
from scipplugin.files.models.text import text_for_scip
from scipplugin.files.models.tiny import keeping_tiny_terms

_MODEL_FORMATS = frozenset(
    {"lp", "rlp", "pip", "mps", "cip", "cnf", "fzn", "nl", "opb", "osil", "smps", "wbo", "zpl"}
)
_ERROR = re.compile(
    r"ERROR: (?!Error <-?\d+> in function call)(.+)|^(Syntax error.+)", re.MULTILINE
)
# SCIP's CIP reader only warns of these, and goes on with another objective.
_LOST_OBJECTIVE = re.compile(r"(?:unknown|did not find|could not parse) (?:obj|offset|scale).*\)")
_LONGEST_CAUSE = 200


def read_model(path: str | Path) -> Model:
    """Read a model in any format that SCIP knows by its extension, gzipped or not.

    The model's output is hidden. A file that cannot be read raises a `FileError`.
    """
    path = Path(path)
    model = Model()
    with naming(path):
        data, extension = read_bytes(path), format_of(path)
        if not extension:
            raise FileError(
                "the name needs an extension that gives the format, such as .lp or .mps"
            )
        text = text_for_scip(data, extension, path)
        with (
            _in_a_form_for_scip(path, data, text, extension) as readable,
            keeping_tiny_terms(model, text, path),
        ):
            _read_problem(model, readable, extension, path)
        if not model.getNVars():
            raise FileError("the file holds no variables")
    model.hideOutput()
    return model


def read_settings(model: Model, path: str | Path) -> None:
    """Apply a SCIP settings file, and hide the model's output."""
    with naming(path):
        if not Path(path).is_file():
            raise FileError("no such file")
        model.hideOutput(False)
        try:
            printed = _quietly(lambda: model.readParams(str(path)))
        finally:
            model.hideOutput()
    for name in re.findall(r"unknown parameter <(.*)>", printed):
        warnings.warn(f"{path}: SCIP has no parameter {quoted(name)}", stacklevel=2)


def write_solution(model: Model, path: str | Path) -> None:
    """Write the best solution in SCIP's format, whose own writer omits values below 1e-9."""
    best = model.getBestSol()
    lines = [f"objective value: {model.getSolObjVal(best):36}"]
    for variable in model.getVars():
        if value := model.getSolVal(best, variable):
            lines.append(f"{variable.name:32} {value:20} \t(obj:{variable.getObj():.15g})")
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def is_model_file(path: Path) -> bool:
    """Whether the name is that of a model in one of SCIP's formats."""
    return format_of(path) in _MODEL_FORMATS


def format_of(path: Path) -> str:
    """Return the extension that names the format, as "lp" for ``model.LP.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


@contextmanager
def _in_a_form_for_scip(path: Path, data: bytes, text: bytes, extension: str) -> Iterator[Path]:
    """Yield the path itself, or that of a copy if SCIP's reader would fail on a sound file."""
    # SCIP does not unpack an NL file, and cannot read a pipe for a second time.
    if text == data and path.is_file() and (extension, path.suffix.lower()) != ("nl", ".gz"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / f"model.{extension}"
        copy.write_bytes(text)
        yield copy


def _read_problem(model: Model, readable: Path, extension: str, path: Path) -> None:
    unknown = f"SCIP reads no models from {quoted('.' + extension)} files"
    # Only at its most talkative does SCIP mention an MPS entry for a row that was never declared.
    model.setParam("display/verblevel", 5)
    printed = _quietly(lambda: model.readProblem(str(readable), extension), unknown)
    model.resetParam("display/verblevel")
    if lost := _LOST_OBJECTIVE.search(printed):
        raise FileError(f"SCIP cannot read it: {quoted(lost[0])}")
    if ignored := re.search(r"^Warning (line \d+: .* ignored)", printed, re.MULTILINE):
        warnings.warn(f"{path}: {ignored[1][:_LONGEST_CAUSE]}", stacklevel=3)


def _quietly(action: Callable[[], None], without_reader: str = "") -> str:
    """Run a call that reads a file, and return what SCIP's C code printed meanwhile."""
    failure, relayed = None, io.StringIO()
    sys.stdout.flush()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as capture:
        originals = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in originals:
                os.dup2(capture.fileno(), stream)
            # Once any model has redirected its output, SCIP passes all its errors to Python.
            with redirect_stderr(relayed):
                action()
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises the base class itself.
            failure = error
        finally:
            for stream, original in originals.items():
                os.dup2(original, stream)
                os.close(original)
        capture.seek(0)
        printed = capture.read().decode(errors="replace") + relayed.getvalue()
    # After a bad line of a settings file, SCIP prints an error but returns none.
    found = _ERROR.search(printed)
    if failure is None and found is None:
        return printed
    if without_reader and "plugin was not found" in str(failure):
        raise FileError(without_reader)
    cause = " ".join((found[1] or found[2] if found else str(failure)).split())[:_LONGEST_CAUSE]
    raise FileError(f"SCIP cannot read it: {cause if cause.isprintable() else ascii(cause)}")
