"""The public Python interface, which generates MIMO channels from the 3GPP models TR 25.996 and TR 38.901.

`generate`, `stream` and `transmit` compute in this process. A `Client` asks a server for the same results.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scm_core.errors import InputError, ScmError
    from service.client import Client
    from service.errors import IncompleteStreamError, ProblemError, UnreachableError
    from service.local import antennas, generate, stream, transmit
    from service.results import Block, Header, Received, Result, Stream
    from service.schemas.request import ChannelRequest
    from service.schemas.signal import SignalRequest
    from service.transmitter import Transmitter

__all__ = [
    "Block",
    "ChannelRequest",
    "Client",
    "Header",
    "IncompleteStreamError",
    "InputError",
    "ProblemError",
    "Received",
    "Result",
    "ScmError",
    "SignalRequest",
    "Stream",
    "Transmitter",
    "UnreachableError",
    "antennas",
    "generate",
    "stream",
    "transmit",
]

# These modules are imported on first use, so that each command loads only what it needs.
_HOMES = (
    "scm_core.errors",
    "service.errors",
    "service.results",
    "service.local",
    "service.transmitter",
    "service.client",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in map(import_module, _HOMES):
            if hasattr(home, name):
                globals()[name] = getattr(home, name)
                return globals()[name]
    raise AttributeError(f"module 'service' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
