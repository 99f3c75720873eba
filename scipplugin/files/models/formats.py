"""The text of LP and MPS files, in the dialect that solvers share.

SCIP's own writers round to 15 digits, list a square twice in an MPS file, and rename every
variable if one row has no name.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from scipplugin.files.models.contents import Column, Contents, Relation

OBJECTIVE = "objective"
_LONGEST_NAME = 200
_LINE_WIDTH = 100
_LP_KEYWORDS = re.compile(
    r"(min|max)(imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|free|inf(inity)?|nan|end|sos|s[12]"
    r"|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|lazy|user",
    re.IGNORECASE,
)


class Format(NamedTuple):
    legal_name: Callable[[str], str]
    lines: Callable[[Contents], Iterator[str]]


def _lp_name(name: str) -> str:
    name = name[:_LONGEST_NAME].replace("[", "(").replace("]", ")")
    name = re.sub(r"[^A-Za-z0-9_!#$%&(),.;?@{}|~]", "_", name)
    return f"_{name}" if re.match(r"[\d.]|$", name) or _LP_KEYWORDS.fullmatch(name) else name


def _lp_lines(contents: Contents) -> Iterator[str]:
    columns = contents.columns
    yield "Maximize" if contents.maximise else "Minimize"
    # A variable that no row holds is declared by naming it here.
    in_rows = {x for row in contents.relations for x in row.linear}
    costs = [f"{c.cost:+} {c.name}" for x, c in columns.items() if c.cost or x not in in_rows]
    yield from _wrapped([f"{OBJECTIVE}:", *costs])
    yield "Subject To"
    for relation in contents.relations:
        yield from _wrapped(_lp_relation(relation, columns))
    yield "Bounds"
    yield from (f" {c.lower} <= {c.name} <= {c.upper:+}" for c in columns.values())
    for title, binary in (("Binaries", True), ("Generals", False)):
        if names := [c.name for c in columns.values() if c.integer and c.binary == binary]:
            yield title
            yield from _wrapped(names)
    if contents.sets:
        yield "SOS"
    for number, (order, members) in enumerate(contents.sets):
        weights = [f"{columns[x].name}:{weight}" for weight, x in enumerate(members, 1)]
        yield from _wrapped([f"ordered_set_{number}: S{order}::", *weights])
    yield "End"


def _lp_relation(relation: Relation, columns: dict[int, Column]) -> Iterator[str]:
    yield f"{relation.name}:"
    if relation.condition:
        yield f"{columns[relation.condition[0]].name} = {relation.condition[1]} ->"
    yield from (f"{a:+} {columns[x].name}" for x, a in relation.linear.items())
    if relation.products:
        yield "+ [" if relation.linear else "["
        for (x, y), a in relation.products.items():
            yield f"{a:+} {columns[x].name}" + (" ^2" if x == y else f" * {columns[y].name}")
        yield "]"
    elif not relation.linear:
        yield f"0 {next(iter(columns.values())).name}"
    yield f"{relation.sense} {relation.side}"


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if line and len(line) + len(piece) >= _LINE_WIDTH:
            yield line
            line = " "
        line += f" {piece}"
    yield line


def _mps_name(name: str) -> str:
    name = re.sub(r"[^!-~]|['\"]", "_", name[:_LONGEST_NAME])
    return f"_{name}" if name[:1] in "$*" else name


def _mps_lines(contents: Contents) -> Iterator[str]:
    columns = contents.columns
    # Gurobi puts an indicator on the wrong row if a quadratic row comes before it.
    relations = sorted(contents.relations, key=lambda row: bool(row.products))
    yield "NAME          strengthened"
    if contents.maximise:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {OBJECTIVE}")
    letters = {"<=": "L", ">=": "G", "=": "E"}
    yield from (f" {letters[row.sense]}  {row.name}" for row in relations)
    yield "COLUMNS"
    yield from _mps_columns(contents)
    yield "RHS"
    yield from (_card("", "RHS", row.name, row.side) for row in relations if row.side)
    yield "BOUNDS"
    for column in columns.values():
        yield from _mps_bounds(column)
    if contents.sets:
        yield "SOS"
    for number, (order, members) in enumerate(contents.sets):
        yield f" S{order} ordered_set_{number}"
        yield from (_card("", columns[x].name, weight) for weight, x in enumerate(members, 1))
    for row in relations:
        if row.products:
            yield f"QCMATRIX   {row.name}"
        for (x, y), a in row.products.items():
            for first, second, value in [(x, x, a)] if x == y else [(x, y, a / 2), (y, x, a / 2)]:
                yield _card("", columns[first].name, columns[second].name, value)
    if conditions := [(row.name, *row.condition) for row in relations if row.condition]:
        yield "INDICATORS"
        yield from (_card("IF", name, columns[z].name, value) for name, z, value in conditions)
    yield "ENDATA"


def _mps_columns(contents: Contents) -> Iterator[str]:
    entries = defaultdict(list)
    for row in contents.relations:
        for x, a in row.linear.items():
            entries[x].append((row.name, a))
    for integer in (True, False):
        if not (keys := [x for x, c in contents.columns.items() if c.integer == integer]):
            continue
        if integer:
            yield _card("", "MARKER", "'MARKER'", "'INTORG'")
        for x in keys:
            column = contents.columns[x]
            for name, a in [(OBJECTIVE, column.cost), *entries[x]]:
                yield _card("", column.name, name, a)
        if integer:
            yield _card("", "MARKER", "'MARKER'", "'INTEND'")


def _mps_bounds(column: Column) -> Iterator[str]:
    """Both bounds are always stated, because solvers disagree on the defaults."""
    if column.binary and column.lower < column.upper:
        yield _card("BV", "BOUND", column.name)
    elif math.isinf(column.lower) and math.isinf(column.upper):
        yield _card("FR", "BOUND", column.name)
    else:
        for kind, open_kind, bound in (("LO", "MI", column.lower), ("UP", "PL", column.upper)):
            if math.isinf(bound):
                yield _card(open_kind, "BOUND", column.name)
            else:
                yield _card(kind, "BOUND", column.name, bound)


def _card(kind: str, *fields: object) -> str:
    """Fields start in the columns of fixed MPS where they fit, so no reader joins two of them."""
    return f" {kind:2} " + "  ".join(f"{field!s:8}" for field in fields).rstrip()


FORMATS = {"lp": Format(_lp_name, _lp_lines), "mps": Format(_mps_name, _mps_lines)}
