"""Helpers for working on shmd."""
