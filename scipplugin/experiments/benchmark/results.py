"""The results file: one line of JSON for each run, appended as the run ends."""

from __future__ import annotations

import json
import os
import warnings
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from scipplugin.experiments.cases.base import Outcome

FORMAT_VERSION = 1
_LINE_START = '{"format_version"'


class Key(NamedTuple):
    """What makes a run the same run. Of two records with one key, the later counts."""

    suite: str
    instance: str
    method: str
    time_limit: float
    gap: float


@dataclass(frozen=True)
class Record:
    """A run. `optimum` is the instance's known optimum, and `machine` says where and when."""

    key: Key
    outcome: Outcome
    optimum: float | None
    machine: dict[str, str]

    def as_json(self) -> dict[str, Any]:
        rest = {"optimum": self.optimum, "machine": self.machine}
        return self.key._asdict() | asdict(self.outcome) | rest


def append_record(path: Path, record: Record) -> None:
    """Add a line, and see it to the disk."""
    line = json.dumps({"format_version": FORMAT_VERSION, **record.as_json()}, allow_nan=False)
    with path.open("ab+") as file:
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # An earlier write was cut short.
                line = "\n" + line
        file.write(f"{line}\n".encode())
        file.flush()
        os.fsync(file.fileno())


def read_records(path: Path) -> dict[Key, Record]:
    """Return the latest record of each run. A line that was cut short is passed over."""
    records = {}
    for number, line in enumerate(path.read_text("utf-8", "replace").splitlines(), start=1):
        if not line.strip():
            continue
        place = f"{path}, line {number}"
        try:
            record = _record(json.loads(line), place)
        except (json.JSONDecodeError, KeyError, TypeError) as error:
            begins_well = _LINE_START.startswith(line[: len(_LINE_START)])
            if not (isinstance(error, json.JSONDecodeError) and begins_well and line != "{"):
                raise ValueError(f"{place} is not a result of the benchmark") from None
            warnings.warn(f"{place} is incomplete and was passed over", stacklevel=2)
        else:
            records[record.key] = record
    return records


def _record(entry: Any, place: str) -> Record:
    if entry["format_version"] != FORMAT_VERSION:
        raise ValueError(
            f"{place} has format version {entry['format_version']}, "
            f"but this release reads version {FORMAT_VERSION}"
        )
    known = {field.name: entry[field.name] for field in fields(Outcome) if field.name in entry}
    key = Key(*(entry[name] for name in Key._fields))
    return Record(key, Outcome(**known), entry["optimum"], entry["machine"])
