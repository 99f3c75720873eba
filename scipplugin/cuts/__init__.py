"""The mathematics: arrays in, arrays out, no SCIP. Private."""
