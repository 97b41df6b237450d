"""One module per result: read the store, shard over Dask, write a run."""
