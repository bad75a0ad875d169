"""Puts the traces of any number of files together as one record, and describes it."""
