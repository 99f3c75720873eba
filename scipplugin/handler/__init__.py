"""Everything that talks to SCIP's callbacks. Private.

The callbacks and the ways to attach and solve are here. What they work on is in a subfolder for
each lifetime: `original`, `transformed` and `run`. `search` runs the handler's own tree.
"""
