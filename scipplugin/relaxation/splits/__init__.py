"""Splits of dense quadratics that make the perspective relaxation tight."""

from scipplugin.relaxation.splits.cheap import cheap_diagonal
from scipplugin.relaxation.splits.splitter import Splitter

__all__ = ["Splitter", "cheap_diagonal"]
