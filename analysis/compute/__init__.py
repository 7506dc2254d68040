"""Running work on threads or on dask, with progress and cancellation. It knows no statistics."""
