"""Limits that hold across processes and restarts."""

import math
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.core.cache.backends.locmem import LocMemCache
from django.db import transaction
from django.db.models import F
from django.utils.crypto import salted_hmac
from django.utils.translation import ngettext

from flagfix import clock
from flagfix.lib.disk import unless_disk_is_full
from flagfix.lib.errors import Refused
from flagfix.lib.limits.models import Counter

_in_memory = LocMemCache("limits", {})


class TooMany(Refused):
    def __init__(self, wait: timedelta) -> None:
        self.wait_seconds = math.ceil(wait.total_seconds())
        minutes = math.ceil(self.wait_seconds / 60)
        message = ngettext(
            "That is too many for now. Please try again in %(minutes)s minute.",
            "That is too many for now. Please try again in %(minutes)s minutes.",
            minutes,
        )
        super().__init__("too_many", message % {"minutes": minutes})


@transaction.atomic
def count(key: str, limit: int, period: timedelta, amount: int = 1) -> None:
    """Counts so many more, or raises TooMany. A period starts with its first count."""
    now = clock.now()
    counters = Counter.objects.select_for_update()
    counter, _ = counters.get_or_create(key=hashed(key), defaults={"expires_at": now + period})
    if counter.expires_at <= now:
        counter.count, counter.expires_at = 0, now + period
    if counter.count + amount > limit:
        raise TooMany(counter.expires_at - now)
    counter.count += amount
    counter.save()


def count_request(caller: str) -> None:
    """Counts a call to the API or Open311. On a full disk each process counts alone, and reading goes on."""
    key, limit, minute = f"requests:{caller}", settings.API_REQUESTS_PER_MINUTE, timedelta(minutes=1)
    with unless_disk_is_full():
        count(key, limit, minute)
        return
    _in_memory.add(hashed(key), 0, minute.total_seconds())
    with suppress(ValueError):  # Its minute ended just now.
        if _in_memory.incr(hashed(key)) > limit:
            raise TooMany(minute)


def counted(key: str) -> int:
    counters = Counter.objects.filter(key=hashed(key), expires_at__gt=clock.now())
    return counters.values_list("count", flat=True).first() or 0


def hold(key: str, until: datetime) -> None:
    """Notes that something must wait, for every process to see."""
    Counter.objects.update_or_create(key=hashed(key), defaults={"expires_at": until})


def held_until(key: str) -> datetime | None:
    return Counter.objects.filter(key=hashed(key)).values_list("expires_at", flat=True).first()


def still_held(keys: list[str]) -> list[str]:
    by_hash = {hashed(key): key for key in keys}
    held = Counter.objects.filter(key__in=by_hash, expires_at__gt=clock.now())
    return [by_hash[each] for each in held.values_list("key", flat=True)]


def take_back(key: str, amount: int = 1) -> None:
    Counter.objects.filter(key=hashed(key), count__gte=amount).update(count=F("count") - amount)


def forget(key: str) -> None:
    Counter.objects.filter(key=hashed(key)).delete()


def lock(key: str) -> str:
    """Others who lock the key wait until the caller's transaction ends. Returns the key's hash."""
    counters = Counter.objects.select_for_update()
    return counters.get_or_create(key=hashed(key), defaults={"expires_at": clock.now()})[0].key


def hashed(key: str) -> str:
    return salted_hmac("flagfix.limits", key.encode(errors="replace"), algorithm="sha256").hexdigest()
