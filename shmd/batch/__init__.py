"""Replays an archive of many buildings, on local cores or a Dask cluster."""
