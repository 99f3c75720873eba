"""Finds quadratic constraints with indicators in an existing model. Private."""
