"""Whether the site has been down, and for how long.

The site is up while the sweep runs and some volunteer's channel can be heard from. Each
sweep that finds it so renews the heartbeat `UP`. A gap in that heartbeat is an outage, and no deadline
may pass until `ops.outages` has made up for it.
"""

from datetime import timedelta

from django.utils import timezone

from flagfix import clock
from flagfix.lib.heartbeats.models import Heartbeat

UP = "up"
SHORTEST_OUTAGE = timedelta(minutes=5)  # A restart or an upgrade takes less.

_has_seen_it_up = False


def time_down() -> timedelta:
    """The length of the outage that has not been made up for. Zero when there is none."""
    last = Heartbeat.objects.filter(name=UP).first()
    if last is None:
        return timedelta()
    gap = timezone.now() - last.at
    # A replay's clock jumps on purpose. A jump counts as downtime only if this process was not there for it.
    if not _has_seen_it_up:
        gap += clock.ahead() - last.clock_ahead
    return gap if gap >= SHORTEST_OUTAGE else timedelta()


def lock_uptime() -> None:
    """So that only one worker makes up for an outage."""
    Heartbeat.objects.select_for_update().filter(name=UP).first()


def note_up() -> None:
    global _has_seen_it_up
    now = {"at": timezone.now(), "clock_ahead": clock.ahead()}
    if not Heartbeat.objects.filter(name=UP).update(**now):
        Heartbeat.objects.get_or_create(name=UP, defaults=now)
    _has_seen_it_up = True
