"""Findings and alarms, in Japanese."""

from shmd.wording.english.findings import CATALOGUE, TERMS

__all__ = ["CATALOGUE", "TERMS"]
