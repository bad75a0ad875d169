"""Recomputes the pages under docs/accuracy. Run by `make validate`."""
