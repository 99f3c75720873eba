"""The perspective relaxation: presolve, splits of a matrix, node solvers and the tree.

Arrays in, arrays out: nothing here imports SCIP. Private.
"""
