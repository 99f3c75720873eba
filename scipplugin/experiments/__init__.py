"""Instance generators, root-gap comparisons, benchmarks and sweeps."""
