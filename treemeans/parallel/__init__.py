"""Where chunks of work run: on threads, or on a Dask cluster."""
