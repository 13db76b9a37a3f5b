"""Many fits at once, here or on a Dask cluster, with resuming."""
