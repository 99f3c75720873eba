"""The perspective relaxation: splits of a matrix, node solvers and the subtree search.

Arrays in, arrays out: nothing here imports SCIP. Private.
"""
