"""A model as plain data, limited to what the LP and MPS formats can both state."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from pyscipopt import Constraint, Model

from scipplugin.detect.quadratics import Quadratics
from scipplugin.detect.rows import merged
from scipplugin.detect.snapshot import Snapshot, take_snapshot
from scipplugin.files.errors import FileError, quoted
from scipplugin.handler import library
from scipplugin.handler.arrays import OriginalArrays

Sense = Literal["<=", ">=", "="]


@dataclass
class Column:
    name: str
    lower: float = -math.inf
    upper: float = math.inf
    cost: float = 0.0
    integer: bool = False

    @property
    def binary(self) -> bool:
        return self.integer and self.lower >= 0 and self.upper <= 1


@dataclass
class Relation:
    """A row, on the keys of the columns. With a condition (z, value), it holds where z = value."""

    name: str
    linear: dict[int, float]
    sense: Sense
    side: float
    products: dict[tuple[int, int], float] = field(default_factory=dict)
    condition: tuple[int, int] | None = None


class OrderedSet(NamedTuple):
    """A special ordered set of type 1 or 2."""

    order: int
    members: list[int]


@dataclass
class Contents:
    maximise: bool
    columns: dict[int, Column]
    relations: list[Relation] = field(default_factory=list)
    sets: list[OrderedSet] = field(default_factory=list)

    def meaning(self) -> Counter[Hashable]:
        """Return a value that is equal for equal problems, whatever the order of their parts."""
        names = {key: column.name for key, column in self.columns.items()}
        parts: list[Hashable] = [self.maximise]
        parts += [(c.name, c.lower, c.upper, c.cost, c.integer) for c in self.columns.values()]
        parts += [(order, tuple(names[x] for x in members)) for order, members in self.sets]
        for row in self.relations:
            terms = [(frozenset(names[x] for x in pair), 2, a) for pair, a in row.products.items()]
            terms += [(frozenset([names[x]]), 1, a) for x, a in row.linear.items()]
            condition = row.condition and (names[row.condition[0]], row.condition[1])
            for sign in {"<=": [1], ">=": [-1], "=": [1, -1]}[row.sense]:
                signed = frozenset((members, degree, sign * a) for members, degree, a in terms)
                parts.append((signed, sign * row.side, condition))
        return Counter(parts)


def contents_of(model: Model) -> Contents:
    """Return the original problem, with variables' addresses as keys, or raise a `FileError`."""
    if not library.is_available():
        raise FileError("its constraints cannot be checked, because SCIP's library was not found")
    original = OriginalArrays(model)
    snapshot = take_snapshot(original)
    bounds = zip(model.getVars(), snapshot.lower.tolist(), snapshot.upper.tolist(), strict=True)
    columns = {
        x.ptr(): Column(x.name, lower or 0.0, upper, x.getObj(), x.isIntegral())
        for x, lower, upper in bounds
    }
    if offset := model.getObjoffset():
        # Solvers disagree on how a file states a constant, but not on a fixed variable.
        columns[0] = Column("objective_constant", 1.0, 1.0, offset)
    contents = Contents(model.getObjectiveSense() == "maximize", columns)
    constraints = list(_stated_constraints(model, original))
    indicators = [c for c in constraints if c.getConshdlrName() == "indicator"]
    rows = dict(_rows(snapshot))
    inner_rows = {inner.ptr() for c in indicators if (inner := model.getLinearConsIndicator(c))}
    for constraint in constraints:
        kind, name = constraint.getConshdlrName(), constraint.name
        if constraint.ptr() in inner_rows:
            continue
        if row := rows.get(constraint.ptr()):
            contents.relations += _sides(name, *row)
        elif kind == "indicator" and (relation := _conditional(model, original, rows, constraint)):
            contents.relations.append(relation)
        elif kind in ("SOS1", "SOS2"):
            members = [variable.ptr() for variable in model.getConsVars(constraint) or []]
            contents.sets.append(OrderedSet(int(kind[-1]), members))
        else:
            raise FileError(f"the {kind} constraint {quoted(name)} would be lost")
    _drop_slacks(contents, {model.getSlackVarIndicator(c).ptr() for c in indicators})
    return contents


class _Row(NamedTuple):
    linear: dict[int, float]
    lhs: float
    rhs: float
    products: dict[tuple[int, int], float]


def _rows(snapshot: Snapshot) -> Iterator[tuple[int, _Row]]:
    """Yield the linear and quadratic constraints, each with its address."""
    rows, nonlinear, key = (
        merged(snapshot.rows, snapshot.size),
        snapshot.nonlinear,
        snapshot.variables,
    )
    entries = zip(key[rows.column].tolist(), rows.value.tolist(), strict=True)
    for i, address in enumerate(snapshot.row_addresses.tolist()):
        terms = dict(islice(entries, rows.lengths.item(i)))
        yield address, _Row(terms, rows.lower.item(i), rows.upper.item(i), {})
    polynomials = Quadratics(nonlinear.terms, snapshot.size)
    for i, address in enumerate(nonlinear.addresses.tolist()):
        if i not in nonlinear.unread and i not in nonlinear.roots:
            squares, mixed, linear, constant = polynomials[i]
            products = {(key.item(x), key.item(x)): value for x, value in squares.items()}
            if mixed:
                pairs = zip(key[mixed.first].tolist(), key[mixed.second].tolist(), strict=True)
                products.update(zip(pairs, mixed.value.tolist(), strict=True))
            lhs, rhs = nonlinear.lower.item(i) - constant, nonlinear.upper.item(i) - constant
            yield address, _Row({key.item(x): a for x, a in linear.items()}, lhs, rhs, products)


def _stated_constraints(model: Model, original: OriginalArrays) -> Iterator[Constraint]:
    constraints = model.getConss(transformed=False)
    for constraint, is_binding in zip(constraints, original.is_binding.tolist(), strict=True):
        is_optional_cut = not (constraint.isChecked() or constraint.isEnforced())
        if is_optional_cut:
            continue
        if not is_binding:
            raise FileError(f"the flags of the constraint {quoted(constraint.name)} would be lost")
        yield constraint


def _sides(
    name: str,
    linear: dict[int, float],
    lhs: float,
    rhs: float,
    products: dict[tuple[int, int], float],
) -> list[Relation]:
    sides: list[tuple[Sense, float]] = [("=", rhs)] if lhs == rhs else [(">=", lhs), ("<=", rhs)]
    return [Relation(name, linear, *side, products) for side in sides if math.isfinite(side[1])]


def _conditional(
    model: Model, original: OriginalArrays, rows: dict[int, _Row], indicator: Constraint
) -> Relation | None:
    """SCIP holds z = 1 ⇒ a·x ≤ b as a·x − s ≤ b, with a slack s ≥ 0 that z = 1 sets to zero."""
    inner, members = model.getLinearConsIndicator(indicator), model.getConsVars(indicator)
    if inner is None or not members:
        return None
    row = rows.get(inner.ptr())
    z, slope, constant = (part.item() for part in original.resolved(np.array([members[0].ptr()])))
    slack = model.getSlackVarIndicator(indicator).ptr()
    if row is None or z < 0 or slack not in row.linear:
        return None
    terms = {x: a for x, a in row.linear.items() if x != slack}
    sides = _sides(indicator.name, terms, row.lhs, row.rhs, {})
    if [side.sense for side in sides] != ["<=" if row.linear[slack] < 0 else ">="]:
        return None
    sides[0].condition = original.variables.item(int(z)), round((1 - constant) / slope)
    return sides[0]


def _drop_slacks(contents: Contents, slacks: set[int]) -> None:
    for slack in slacks:
        column = contents.columns[slack]
        if (column.lower, column.upper, column.cost) == (0, math.inf, 0):
            del contents.columns[slack]
    used = {x for row in contents.relations for x in row.linear}
    used.update(x for row in contents.relations for pair in row.products for x in pair)
    used.update(x for _, members in contents.sets for x in members)
    if slacks & contents.columns.keys() or not used <= contents.columns.keys():
        raise FileError(
            "it uses a negated variable or an indicator's slack in a way that would be lost"
        )
