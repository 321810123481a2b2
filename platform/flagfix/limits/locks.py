"""A lock on something that has no row of its own, such as a network address."""

from flagfix import clock
from flagfix.limits.counting import _hashed
from flagfix.limits.models import Counter


def lock(key: str) -> str:
    """Others who lock the key wait until the caller's transaction ends. Returns the key's hash."""
    counters = Counter.objects.select_for_update()
    return counters.get_or_create(key=_hashed(key), defaults={"expires_at": clock.now()})[0].key
