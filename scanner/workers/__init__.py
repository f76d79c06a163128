"""Where a task runs: a thread, local processes or a Dask cluster."""
