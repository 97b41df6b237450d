"""Dask: connecting, sharding work over sites and scenarios, and showing progress."""
