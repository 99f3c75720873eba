"""Convex relaxations by Clarabel, written with no code of the package."""

import math

import clarabel
import numpy as np
from scipy import sparse


class ConicModel:
    """An affine expression is an array of coefficients whose last entry is its constant."""

    def __init__(self, size):
        self.variables = np.eye(size, size + 1)
        self.one = np.eye(size + 1)[-1]
        self._blocks = []

    def nonnegative(self, expressions):
        self._add(expressions, clarabel.NonnegativeConeT)

    def zero(self, expressions):
        self._add(expressions, clarabel.ZeroConeT)

    def squares_at_most(self, expressions, first, second):
        """|expressions|² ≤ first · second."""
        rows = np.vstack([first + second, first - second, 2 * np.atleast_2d(expressions)])
        self._add(rows, clarabel.SecondOrderConeT)

    def _add(self, expressions, cone):
        if len(rows := np.atleast_2d(expressions)):
            self._blocks.append((sparse.csr_matrix(rows), cone(len(rows))))

    def minimum(self, objective):
        rows, cones = zip(*self._blocks, strict=True)
        matrix, size = sparse.vstack(rows).tocsc(), len(objective) - 1
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        sides = matrix[:, -1].toarray().ravel()
        solver = clarabel.DefaultSolver(
            sparse.csc_matrix((size, size)),
            objective[:-1],
            -matrix[:, :-1],
            sides,
            list(cones),
            settings,
        )
        solution = solver.solve()
        status = str(solution.status).removeprefix("Almost")
        assert status in ("Solved", "PrimalInfeasible")
        return solution.obj_val + objective[-1] if status == "Solved" else math.inf
