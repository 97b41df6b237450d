"""The Zarr store: input tables, runs, and the writes that keep them whole."""
