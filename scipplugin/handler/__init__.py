"""Everything that talks to SCIP's callbacks. Private."""
