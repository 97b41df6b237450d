"""The variables that a local worker's process starts with."""

WORKER_ENVIRONMENT = {
    # Dask's default hands every freed array back to the system, and the next task pays to get it again.
    "MALLOC_TRIM_THRESHOLD_": str(1 << 28),
    "MALLOC_MMAP_THRESHOLD_": str(1 << 25),
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
