"""Follows the samples as they come: opens and closes events, and says when one should be looked at.

It alters no sample, and decides nothing that a verdict inherits.
"""
