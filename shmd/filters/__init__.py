"""Estimation. A filter is a predict step and an update step over any `Model`; it knows no physics."""
