"""Samples in, messages out. It opens no socket or file and never reads the clock."""

from shmd.pipeline.output import Output
from shmd.pipeline.pipeline import Pipeline

__all__ = ["Output", "Pipeline"]
