"""Instances of every kind behind one interface, for the root gaps and the benchmark."""
