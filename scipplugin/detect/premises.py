"""Checks before each solve that the model still implies what was found in it."""

from dataclasses import dataclass
from typing import Any

from pyscipopt import Model

from scipplugin.detect.recognise import Finding, recognise
from scipplugin.detect.snapshot import Snapshot, take_snapshot
from scipplugin.handler.arrays import OriginalArrays, positions


@dataclass(frozen=True, eq=False)
class Premises:
    """The model as one call of `strengthen` saw it, and the findings by constraint."""

    snapshot: Snapshot
    findings: dict[int, Finding]

    def upheld(self, model: Model) -> set[int]:
        """Return the findings that follow from the part of the old model that is left."""
        later = take_snapshot(OriginalArrays(model))
        if (kept := self.snapshot.kept_in(later)) is self.snapshot:
            return set(self.findings)
        gone = set((positions(later.variables, kept.variables) < 0).nonzero()[0].tolist())
        again = recognise(kept, str)
        return {
            i
            for i, old in self.findings.items()
            if isinstance(new := again.get(i), Finding)
            and new.states_the_same(old)
            and gone.isdisjoint([*old.inequality.y, *old.inequality.linear])
        }


@dataclass(frozen=True, eq=False, slots=True)
class StillHolds:
    """Says whether one finding holds. Calls that share a `memo` read the model once."""

    premises: Premises
    number: int

    def __call__(self, model: Model, memo: dict[Any, Any] | None = None) -> bool:
        memo = {} if memo is None else memo
        if self.premises not in memo:
            memo[self.premises] = self.premises.upheld(model)
        return self.number in memo[self.premises]
