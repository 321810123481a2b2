"""Which channels cannot take a notice just now: they keep failing, are deaf, or have reached their cap.

Notices then prefer a person's other contacts, and dispatch prefers the volunteers who have one.
"""

import logging
from datetime import timedelta

from django.utils import timezone

from flagfix import clock
from flagfix.core.outbox.channels import DEFERRED, Channel, TryLater, chats, names_set_up
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.lib.limits import counting

log = logging.getLogger(__name__)

DAY = timedelta(hours=24)
DOWN_FOR = timedelta(minutes=5)  # Unless it fails again, or sends something.
PROVEN_UP_FOR = timedelta(minutes=1)


class CapReached(TryLater):
    pass


def spend(channel: Channel, cost: int) -> None:
    """Counts a send against the cap before it goes, so that a crash cannot lead to overspending."""
    if not cost or (cap := channel.daily_cap()) is None:
        return
    try:
        counting.count(f"billed:{channel.name}", cap, DAY, amount=cost)
    except counting.TooMany as refusal:
        if not is_capped(channel):
            log.warning("%s has reached its daily cap of %s.", channel.label, cap)
        counting.hold(f"capped:{channel.name}", clock.now() + timedelta(seconds=refusal.wait_seconds))
        raise CapReached(
            f"{DEFERRED}{channel.label} has reached its daily cap.", refusal.wait_seconds
        ) from None


def refund(channel: Channel, cost: int) -> None:
    """For a send that certainly did not go."""
    if cost:
        counting.take_back(f"billed:{channel.name}", cost)


def spent_today(channel: Channel) -> int:
    return counting.counted(f"billed:{channel.name}")


def is_capped(channel: Channel) -> bool:
    return bool(counting.still_held([f"capped:{channel.name}"]))


def note_failing(channel: Channel) -> None:
    """A notice has failed twice. If the channel has sent others meanwhile, only that address is at fault."""
    if not Heartbeat.objects.filter(name=channel.heartbeat, at__gt=timezone.now() - PROVEN_UP_FOR).exists():
        counting.hold(f"down:{channel.name}", clock.now() + DOWN_FOR)


def note_working(channel: Channel) -> None:
    counting.forget(f"down:{channel.name}")


def unavailable() -> set[str]:
    """The names of those that are set up, but down, deaf or capped. Never a site's only channel."""
    if len(names := names_set_up()) < 2:
        return set()
    held = counting.still_held([f"{why}:{name}" for name in names for why in ("down", "capped")])
    return {key.partition(":")[2] for key in held} | {chat.name for chat in chats() if chat.is_deaf()}


def available() -> set[str]:
    return names_set_up() - unavailable()
