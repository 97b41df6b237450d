"""Locations, locks and Zarr chunks."""
