"""The stiffness and damping of storeys, from arrays of samples. docs/storeys.md describes the methods."""
