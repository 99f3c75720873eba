"""Sparse PCA as cases."""

from __future__ import annotations

from dataclasses import dataclass

from scipplugin._checks import Floats
from scipplugin.experiments.cases.base import HANDLER, Built, Case, Outcome
from scipplugin.experiments.pca import plugin_model, textbook_model
from scipplugin.pca.arguments import checked_problem
from scipplugin.pca.model import SparsePCAModel


@dataclass(frozen=True, eq=False)
class PcaCase(Case):
    matrix: Floats
    k: int

    convex = False

    @classmethod
    def checked(cls, matrix: Floats, k: int, names: list[str] | None = None) -> PcaCase:
        """Check a matrix, and drop its constant variables for every form alike."""
        problem = checked_problem(matrix, k, names=names)
        problem = problem.restricted(problem.candidates)
        return cls(problem.matrix, problem.k)

    @property
    def dense_size(self) -> int:
        return len(self.matrix)

    def build(self, form: str, cuts: tuple[str, ...]) -> Built:
        if form == HANDLER:
            return _BuiltPlugin(plugin_model(self.matrix, self.k, cuts))
        textbook = textbook_model(self.matrix, self.k)
        return Built(textbook.model, textbook.to_variance)

    def miniature(self) -> Case:
        return PcaCase(self.matrix[:4, :4], min(2, len(self.matrix)))

    def relaxation(self, cuts: tuple[str, ...]) -> Built:
        plugin = plugin_model(self.matrix, self.k, cuts, eigenvalue_test=False, heuristic=False)
        return _BuiltPlugin(plugin)


class _BuiltPlugin(Built):
    """The plugin applies the gap and searches nodes of its own, so SCIP's figures fall short."""

    def __init__(self, plugin: SparsePCAModel) -> None:
        super().__init__(plugin.model, plugin.to_variance)
        self._plugin = plugin

    def solve(self, seconds: float, gap: float) -> Outcome:
        result = self._plugin.solve(seconds, gap)
        return Outcome(result.status, value=result.variance, bound=result.bound, nodes=result.nodes)
