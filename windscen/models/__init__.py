"""Statistics on plain arrays: no I/O, no Dask, no settings."""
