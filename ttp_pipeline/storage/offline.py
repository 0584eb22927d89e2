"""`TTP_OFFLINE=1`: refuse every address that is not loopback, before its name is looked up."""

import ipaddress
import os
from urllib.parse import urlsplit

from ttp_pipeline.errors import InputError

VARIABLE = "TTP_OFFLINE"


def is_offline() -> bool:
    """Whether this process may reach only its own machine."""
    return os.environ.get(VARIABLE, "").strip().lower() not in ("", "0", "false", "no")


def require_reachable(*urls: str | None) -> None:
    """Raise if we are offline and one of these addresses, of a server or its proxy, is not on loopback."""
    for url in filter(None, urls if is_offline() else ()):
        if not _is_loopback(host := _host_of(url)):
            raise InputError(f"{VARIABLE} is set, so {host or 'that address'} is not contacted. Use a local file.")


def _host_of(url: str) -> str:
    try:
        return urlsplit(url if "//" in url else f"//{url}").hostname or ""
    except ValueError:
        return ""


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
