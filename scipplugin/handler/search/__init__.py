"""Runs the search of `relaxation` on the original problem, before SCIP's presolve and LP.

It lasts as long as a transformed problem. SCIP checks and keeps every solution, and carries on
with whatever the search leaves unproved.
"""
