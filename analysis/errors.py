"""The exceptions that a caller is meant to catch."""


class ClosePairsError(Exception):
    """Something that the user can put right. The message names the cause and the remedy."""


class ClusterError(ClosePairsError):
    """The dask cluster cannot do the work at present. The same call may succeed later."""


class Cancelled(Exception):
    """The caller withdrew the work before it finished."""
