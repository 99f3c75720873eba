"""Reading and writing models in SCIP's formats."""
