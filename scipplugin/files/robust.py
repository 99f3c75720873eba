"""A robust instance: one row for each asset, with its cost and scale, its event cost and group."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError, counted, listed, naming, quoted
from scipplugin.files.tables.missing import without_codes
from scipplugin.files.tables.options import DETECT_EVERYTHING, TableOptions
from scipplugin.files.tables.table import Table, numbered, read_table

# The table reader numbers a repeated title, as in "cost (2)".
_ROLE = re.compile(r"(cost|scale|event[ _-]*cost|group)s?(?: \(\d+\))?")


@dataclass(frozen=True, eq=False)
class RobustTable:
    """The columns of the file; None for one that it lacks. `notes` say how it was read."""

    names: list[str]
    cost: Floats
    scale: Floats
    event_costs: Floats | None
    groups: list[str | None] | None
    notes: list[str]


def read_robust_table(path: str | Path, options: TableOptions = DETECT_EVERYTHING) -> RobustTable:
    """Read the columns cost and scale, and event_cost and group if they are there."""
    table = read_table(path, options)
    with naming(path):
        return _interpret(table, options.missing)


def _interpret(table: Table, codes: tuple[str, ...]) -> RobustTable:
    numbers = dict(zip(_titles(table), table.values.T, strict=True))
    everything = [*table.labels, *numbers]
    roles = _roles(everything)
    for role in ("cost", "scale"):
        if role not in roles:
            raise FileError(f"no column is named {role!r}; the columns are {listed(everything)}")
    name_column = next((title for title in table.labels if title not in roles.values()), None)
    names = table.labels[name_column] if name_column else numbered("asset", len(table.values))
    notes = list(table.notes)
    if unused := [title for title in everything if title not in (name_column, *roles.values())]:
        notes.append(f"These columns were ignored: {listed(unused)}.")

    def column(role: str) -> Floats:
        title = roles[role]
        if title not in numbers:
            raise FileError(f"column {quoted(title)} was not read as numbers; see --no-row-names")
        coded: list[str] = []
        values = without_codes(numbers[title][:, None], codes, coded)[:, 0]
        faults = {"missing": np.isnan(values)}
        if role != "cost":
            faults |= {"negative": values < 0, "zero": (values == 0) & (role == "scale")}
        for fault, rows in faults.items():
            if rows.any():
                problem = f"the {role} of {quoted(names[rows.argmax()])} is {fault}"
                raise FileError(". ".join([problem, *coded]))
        return values

    groups: list[str | None] | None = None
    if roles.get("group") in table.labels:
        groups = [label or None for label in table.labels[roles["group"]]]
    elif "group" in roles:
        groups = [None if np.isnan(code) else f"{code:.15g}" for code in numbers[roles["group"]]]
    event_costs = column("event_cost") if "event_cost" in roles else None
    return RobustTable(names, column("cost"), column("scale"), event_costs, groups, notes)


def _titles(table: Table) -> list[str]:
    if table.column_names is not None:
        return table.column_names
    if (width := table.values.shape[1]) != 2:
        raise FileError(
            f"found {counted(width, 'column')} of numbers and no header; give two (cost, scale), "
            "or a first line that names them"
        )
    return ["cost", "scale"]


def _roles(titles: Iterable[str]) -> dict[str, str]:
    """Map each role to the title of its column."""
    roles: dict[str, str] = {}
    for title in titles:
        if match := _ROLE.fullmatch(title.strip().lower()):
            role = "event_cost" if match[1].startswith("event") else match[1]
            if roles.setdefault(role, title) != title:
                raise FileError(f"two columns hold the {role}: {listed([roles[role], title])}")
    return roles
