"""Permutations, batches, the dask cluster, progress and cancellation."""
