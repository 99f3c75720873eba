"""Switches for the parts of the handler, so that benchmarks can measure each one's worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    dual_alpha: bool = True
    heuristic: bool = True
    adapt_diagonal: bool = True
    node_relaxation: bool = True
    #: Runs the cut loop to convergence, for `root_bound`.
    exhaustive: bool = False
