"""Sparse PCA, portfolios and robust counterparts. Private."""
