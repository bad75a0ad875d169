"""Tells people and other systems of alarms, verdicts and inspections, and shows an outside service that shmd lives."""

from shmd.sinks.notify.notifier import Notifier
from shmd.sinks.notify.ping import Pinger
from shmd.sinks.notify.target import Desk, Standing, Target
from shmd.sinks.notify.targets import check_targets, keys_of, target_for

__all__ = ["Desk", "Notifier", "Pinger", "Standing", "Target", "check_targets", "keys_of", "target_for"]
