"""What lasts from the first LP to a restart: separation and enforcement on SCIP's columns."""
