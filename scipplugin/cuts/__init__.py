"""The inequalities for the ball with indicators, a file for each family, and nothing else.

`families` is the registry. Arrays in, arrays out: nothing here imports SCIP. Private.
"""
