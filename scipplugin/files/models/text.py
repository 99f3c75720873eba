"""The text of a model file, checked for what SCIP's readers would miss or silently skip."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

from scipplugin.files.contents import decode, has_wide_characters
from scipplugin.files.errors import FileError, quoted


class _Frame(NamedTuple):
    """SCIP reads only what lies between a format's first section and its closing word."""

    comment: str
    opening: bytes
    example: str
    closing: str


_LP_SECTIONS = (
    rb"(?:min|max)(?:imize|imum)?|subject\s+to|such\s+that|st\.?|s\.t\.|bounds?"
    rb"|gen(?:erals?)?|int(?:egers?)?|bin(?:ary|aries)?|end"
)
# Before a colon, a keyword is the name of a row.
_LP = _Frame(
    "\\", rb"(?i:%b)(?![^\s\\+\-\[]|\s*:)" % _LP_SECTIONS, "'Minimize' or 'Maximize'", "End"
)
_FRAMES = {
    "lp": _LP,
    "rlp": _LP,
    "pip": _LP,
    "mps": _Frame("*", rb"NAME", "'NAME'", "ENDATA"),
    "cip": _Frame("#", rb"STATISTICS", "'STATISTICS'", "END"),
}
_PART_OF_A_MODEL = re.compile(
    rb"(?im)[<>]=|=[<>]|^[ \t]*(?:%b|semi\S*|sos|bounds|ranges|q\w+|objsense|indicators)\s*$"
    % _LP_SECTIONS
)
_BRITISH_SENSE = re.compile(rb"(?im)^([ \t]*(?:min|max)imi)se(?![^\s\\+\-\[]|\s*:)")
_SPACED_SQUARE = re.compile(rb"\^[ \t]+2")
# What a word processor or a web page puts in place of a space or a minus.
_PLAIN_SIGNS = {"\N{NO-BREAK SPACE}": b" ", "\N{MINUS SIGN}": b"-", "\ufeff": b""}


def text_for_scip(data: bytes, extension: str, path: Path) -> bytes:
    """Return the same model as SCIP must see it, with its lines where they were."""
    if extension == "nl" and data.startswith(b"b"):
        return data
    if has_wide_characters(data):
        data = decode(data, None, []).encode()
    if not data.isascii():
        for sign, plain in _PLAIN_SIGNS.items():
            data = data.replace(sign.encode(), plain)
    if b"\r" in data:
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    frame = _FRAMES.get(extension)
    if frame is _LP:
        data = _SPACED_SQUARE.sub(b"^2", _BRITISH_SENSE.sub(rb"\1ze", data))
    if frame:
        _check_ending(data, frame, extension, path)
        _check_beginning(data, frame)
    if extension == "opb" and (joined := re.search(rb"(?m)^[ \t]*(?:min|max):[^;=*]*=", data)):
        raise FileError(f"{_line_at(data, joined.start())}: the objective must end with ';'")
    if extension == "cnf" and not _has_all_clauses(data):
        raise FileError("the file is truncated: it has fewer clauses than its header says")
    if extension == "nl" and data.startswith(b"g") and not _has_all_gradients(data):
        raise FileError("the file is truncated: it has fewer coefficients than its header says")
    if extension == "mps" and data.startswith(b"*SENSE:Max") and b"\nOBJSEN" not in data:
        raise FileError(
            "only a comment says to maximise, so SCIP would minimise; "
            "put a line 'OBJSENSE MAX' below the line NAME, or delete that comment"
        )
    return data


def _after_comments(data: bytes, position: int, frame: _Frame) -> int:
    """The position of the next thing that is neither white space nor a comment."""
    blank = re.compile(rb"[\s\x1a]+|%b.*" % re.escape(frame.comment.encode()))
    while found := blank.match(data, position):
        position = found.end()
    return position


def _line_at(data: bytes, position: int) -> str:
    text = data[position : position + 100].partition(b"\n")[0].decode(errors="replace")
    number = data.count(b"\n", 0, position) + 1
    return f"line {number}: {quoted(text)}"


def _check_beginning(data: bytes, frame: _Frame) -> None:
    start = _after_comments(data, 0, frame)
    if not re.compile(frame.opening).match(data, start):
        raise FileError(
            f"{_line_at(data, start)} stands before the first section, where SCIP does not read "
            f"it; begin with {frame.example}, and any comment with {frame.comment}"
        )


def _check_ending(data: bytes, frame: _Frame, extension: str, path: Path) -> None:
    """SCIP takes a file that stops between two rows for a complete, smaller model."""
    word = frame.closing.encode()
    # In an LP file the word may stand anywhere outside a comment, unless it names a row.
    pattern = rb"(?i)(?<![^\s+\-])%b(?![^\s\\\x1a]|\s*:)" if frame is _LP else rb"(?m)^%b\b"
    for found in re.finditer(pattern % word, data):
        if b"\\" not in data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()]:
            break
    else:
        raise FileError(
            f"the closing line {frame.closing!r} is missing: the file is truncated, "
            f"or not in the {extension.upper()} format"
        )
    if (rest := _after_comments(data, found.end(), frame)) == len(data):
        return
    problem = f"{_line_at(data, rest)} follows {frame.closing!r}, where SCIP stops reading"
    if _PART_OF_A_MODEL.search(data[rest:]):
        raise FileError(f"{problem}; that word must come last, and cannot name a variable")
    warnings.warn(f"{path}: {problem}", stacklevel=3)


def _has_all_clauses(data: bytes) -> bool:
    """Each ends with a 0, which the last may lack. A missing header is left to SCIP."""
    header = re.search(rb"(?m)^p\s+cnf\s+\d+\s+(\d{1,15})", data)
    if header is None:
        return True
    literals = re.sub(rb"(?m)^c.*", b"", data[header.end() :]).split()
    return literals.count(b"0") + (literals[-1:] not in ([], [b"0"])) >= int(header[1])


def _has_all_gradients(data: bytes) -> bool:
    """An NL file ends with the objective's coefficients, which its eighth line counts."""
    header = re.match(rb"(?:.*\n){7}\s*\d+\s+(\d+)", data)
    given = sum(map(int, re.findall(rb"(?m)^G\d+\s+(\d+)", data)))
    return header is not None and given >= int(header[1]) and data.endswith(b"\n")
