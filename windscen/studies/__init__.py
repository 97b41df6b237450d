"""One folder for each product. A study reads its inputs, shards the work over Dask, and writes a run."""
