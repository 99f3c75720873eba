"""Generated facility location as cases."""

from __future__ import annotations

import time
from dataclasses import dataclass

from scipplugin.detect.strengthen import strengthen
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Built, Case
from scipplugin.experiments.facility import FacilityInstance, facility_instance


@dataclass(frozen=True, eq=False)
class FacilityCase(Case):
    """The natural model stands for a file, so the time to write it is left out."""

    data: FacilityInstance

    baselines = (PLAIN, "cones")

    def miniature(self) -> Case:
        return FacilityCase(facility_instance(2, 0))

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        started = time.perf_counter()
        model = self.data.build(cones=form == "cones")
        reading_seconds = time.perf_counter() - started
        if form == HANDLER:
            strengthen(model, cuts)
        return Built(model, reading_seconds=reading_seconds)
