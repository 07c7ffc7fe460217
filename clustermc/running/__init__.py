"""Long jobs as independent tasks, which survive an interruption and can run on Dask."""
