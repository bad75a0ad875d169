"""`identify`, `reconstruct` and `modes`: each takes a whole record and a configuration to its result."""
