"""Who may call: bearer keys, and the rule for listening beyond loopback."""

import hashlib
import hmac
import ipaddress

from scm_core.errors import InputError
from service.errors import ProblemError
from service.settings import Settings


class Keys:
    """Holds digests, so that a comparison takes the same time whatever a key's length or content."""

    def __init__(self, keys: list[str]) -> None:
        self._digests = [hashlib.sha256(key.encode()).digest() for key in keys]

    def check(self, authorization: str) -> None:
        """Raise a 401 unless the header holds one of the keys, or there are none."""
        if not self._digests:
            return
        scheme, _, key = authorization.strip().partition(" ")
        offered = hashlib.sha256(key.strip().encode()).digest()
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        if scheme.lower() != "bearer" or not matches:
            cause = "holds no valid key" if authorization else "is missing"
            raise ProblemError.single(401, "Authorization", f"{cause}; send the header `Authorization: Bearer KEY`")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(settings: Settings) -> None:
    """Refuse to serve other machines without keys, unless the operator has asked for that."""
    if not (settings.keys() or _is_loopback(settings.host) or settings.allow_unauthenticated):
        raise InputError(
            "--host",
            "is not a loopback address, so anyone who can reach it could use the server; "
            "set SCM_API_KEYS or SCM_API_KEYS_FILE, or pass --allow-unauthenticated",
        )
