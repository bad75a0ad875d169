"""From measurements to events, alarms and tags. docs/alarms.md states the policy."""
