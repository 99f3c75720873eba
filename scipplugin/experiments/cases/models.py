"""Model files as cases: as they stand, and after `strengthen`."""

from __future__ import annotations

import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from pyscipopt import Model

from scipplugin.detect.strengthen import strengthen
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Built, Case
from scipplugin.experiments.facility import facility_instance
from scipplugin.files.models.read import read_model


@dataclass(frozen=True, eq=False)
class ModelCase(Case):
    """A file's name, which gives its format, and its bytes, which a cluster may not have."""

    file_name: str
    contents: bytes = field(repr=False)
    scip_seed: int = 0

    @classmethod
    def from_file(cls, path: Path, scip_seed: int = 0) -> ModelCase:
        return cls(path.name, path.read_bytes(), scip_seed)

    @classmethod
    def from_model(cls, model: Model, scip_seed: int = 0) -> ModelCase:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.lp")
            model.writeProblem(str(path), verbose=False)
            return cls.from_file(path, scip_seed)

    def miniature(self) -> Case:
        return ModelCase.from_model(facility_instance(2, 0).build())

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.file_name)
            path.write_bytes(self.contents)
            model = read_model(path)
        model.setParam("randomization/randomseedshift", self.scip_seed)
        reading_seconds = time.perf_counter() - started
        if form == HANDLER:
            strengthen(model, cuts)
        return Built(model, reading_seconds=reading_seconds)


def written_model(case: Case) -> ModelCase:
    """Return the natural model of `case` as an LP file."""
    return ModelCase.from_model(case.build(PLAIN, ()).model)
