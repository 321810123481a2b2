"""Limits on callers who are known only by their network address."""

import ipaddress
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest

from flagfix.lib.limits.counting import count

PEOPLE_PER_ADDRESS = 3  # A household, an office or a phone network shares one.


def client_address(request: HttpRequest) -> str:
    return address_behind(request.META.get("REMOTE_ADDR", ""), request.headers.get("X-Forwarded-For", ""))


def address_behind(peer: str, forwarded_for: str) -> str:
    """Each of our own proxies adds one entry to X-Forwarded-For. The caller can forge those before."""
    forwarded = [each.strip() for each in forwarded_for.split(",")]
    try:
        address = ipaddress.ip_address([*forwarded, peer][-1 - settings.PROXIES])
    except (IndexError, ValueError):
        return str(peer)
    if isinstance(address, ipaddress.IPv6Address):
        # One subscriber has a whole /64.
        return str(address.ipv4_mapped or ipaddress.ip_network((int(address), 64), strict=False))
    return str(address)


def count_flag(request: HttpRequest) -> None:
    count(
        f"flags:{client_address(request)}", settings.FLAGS_PER_HOUR * PEOPLE_PER_ADDRESS, timedelta(hours=1)
    )
