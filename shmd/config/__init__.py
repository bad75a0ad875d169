"""The configuration: each setting is declared once, with its default and its description."""

from shmd.config.loading import load_config
from shmd.config.site import Config
from shmd.config.structure import Axis, Channel, Sensor, Site, Tracker

__all__ = ["Axis", "Channel", "Config", "Sensor", "Site", "Tracker", "load_config"]
