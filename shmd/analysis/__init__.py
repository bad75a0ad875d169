"""`identify` and `reconstruct`: from a record and a configuration to results."""
