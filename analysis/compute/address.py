"""A scheduler's address: where it came from, and whether events may be sent to it. Nothing here uses the network."""

import os
from ipaddress import ip_address

from distributed.comm.addressing import parse_address, parse_host_port

from analysis.errors import ClosePairsError, Remedy

_VARIABLE = "DASK_SCHEDULER_ADDRESS"
_SAFE_SCHEMES = ("tls", "wss", "gateway", "inproc")
"""The first three are encrypted, and the last stays within the process."""


def origin_of_configured(address: str) -> str:
    return _VARIABLE if os.environ.get(_VARIABLE) == address else "dask's configuration"


def require_private(address: str, *how_to_allow: str | Remedy) -> None:
    """Refuse an address to which the events would cross a network unencrypted."""
    scheme, place = parse_address(address)
    if scheme not in _SAFE_SCHEMES and not _is_loopback(place):
        raise ClosePairsError(
            f"The dask scheduler at {address} has neither TLS nor a loopback address, so the events' places and "
            "times could cross a network unencrypted. Use a tls:// address. If you trust that network, ",
            *how_to_allow,
            ".",
        )


def _is_loopback(place: str) -> bool:
    """No other name is looked up, since it could stand for another machine by the time that dask connects."""
    try:
        host, _ = parse_host_port(place, default_port=0)
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
