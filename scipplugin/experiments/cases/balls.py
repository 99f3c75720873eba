"""The generated families of balls as cases."""

from __future__ import annotations

from dataclasses import dataclass

from scipplugin.experiments.cases.base import PLAIN, Built, Case
from scipplugin.experiments.families import BallInstance


@dataclass(frozen=True, eq=False)
class BallCase(Case):
    data: BallInstance

    baselines = (PLAIN, "cones")

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        return Built(self.data.build(form, cuts).model)
