"""Cuts for quadratic constraints with indicator variables, as a plugin for SCIP."""

from scipplugin.cuts.quadratic import FactorModel
from scipplugin.handler.attach import add_indicator_ball, add_indicator_quadratic
from scipplugin.handler.root import root_bound

__version__ = "0.1.0"

__all__ = ["FactorModel", "add_indicator_ball", "add_indicator_quadratic", "root_bound"]
