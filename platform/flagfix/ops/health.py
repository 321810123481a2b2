"""Whether the background parts keep up, judged by the work that waits for them."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import DatabaseError, InterfaceError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import get_text_list

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.channels import (
    DEFERRED,
    EMAIL,
    Channel,
    TwoWayChannel,
    channels,
    chats,
    names_set_up,
)
from flagfix.core.outbox.models import UNSENT, Notice
from flagfix.core.people.models import Contact
from flagfix.lib.disk import full_disks
from flagfix.lib.heartbeats.models import Heartbeat

STALLED_AFTER = timedelta(seconds=60)
# One slow photo is no fault until it stalls. Many messages that wait are one much sooner.
BEHIND_AFTER, BEHIND_FROM = timedelta(seconds=10), 20


def backlog() -> int:
    """How many rows are due right now. It is 0 when the system is quiet."""
    # Work moves from one queue to another while we count, so an empty count is taken twice.
    return sum(count_due(clock.now()).values()) or sum(count_due(clock.now()).values())


def faults() -> list[str]:
    """A full disk is named alone: it stalls every part, and none of them is to blame."""
    if full := full_disks():
        return [f"The disk is full, and has no room for {get_text_list(full, 'or')}. Free some space."]
    try:
        return _stalled_parts()
    except (DatabaseError, InterfaceError):
        return ["The database does not answer."]


def nobody_can_answer() -> bool:
    """Whether every volunteer depends on a chat that the bot does not hear from. Then all deadlines wait."""
    if not (deaf := {chat.name for chat in chats() if chat.is_deaf()}):
        return False
    others = Contact.objects.filter(Contact.USABLE, channel__in=names_set_up() - deaf)
    return not others.filter(person__volunteer__isnull=False).exists()


def count_due(due_by: datetime) -> dict[str, int]:
    """How many rows wait in each queue."""
    messages = Notice.objects.filter(
        state__in=UNSENT, due_at__lte=due_by, channel__in=[c.name for c in chats()]
    )
    counts = {name: rows.count() for name, rows in _dispatch_queues(due_by).items()}
    return counts | {
        "updates": sum(c.unhandled(due_by).count() for c in chats()),
        "messages": messages.count(),
    }


def _stalled_parts() -> list[str]:
    silences = {each.name: timezone.now() - each.at for each in Heartbeat.objects.all()}
    late = _dispatch_queues(clock.now() - STALLED_AFTER).values()
    is_behind = not nobody_can_answer() and any(rows.exists() for rows in late)
    found = []
    if silences.get("sweep", timedelta()) > STALLED_AFTER or is_behind:
        found.append("Dispatch has stalled. Check that the worker and beat are running.")
    for channel in channels().values():
        if not channel.is_set_up():
            continue
        if isinstance(channel, TwoWayChannel):
            found += _faults_of(channel, silences)
        if _is_stalled(channel, silences):
            part = "bot" if isinstance(channel, TwoWayChannel) else "worker"
            service = "the mail server" if channel.name == EMAIL else channel.label
            found.append(f"The outbox has stalled. Check that the {part} is running and can reach {service}.")
    return list(dict.fromkeys(found))


def _is_stalled(channel: Channel, silences: dict[str, timedelta]) -> bool:
    """A long outbox is no fault while it moves. Nor is one address that is put off, or a cap."""
    if silences.get(channel.heartbeat, STALLED_AFTER) < STALLED_AFTER:
        return False
    old = Notice.objects.filter(
        channel=channel.name, state__in=UNSENT, created_at__lte=clock.now() - STALLED_AFTER
    )
    return old.exclude(error__startswith=DEFERRED).exists()


def _faults_of(chat: TwoWayChannel, silences: dict[str, timedelta]) -> Iterator[str]:
    long_ago = clock.now() - STALLED_AFTER
    waiting = chat.unhandled(clock.now() - BEHIND_AFTER).count()
    if silences.get("bot", timedelta()) > STALLED_AFTER:
        yield "The bot has stalled. Check that it is running."
    elif waiting >= BEHIND_FROM or (waiting and chat.unhandled(long_ago).exists()):
        yield f"The bot has a backlog from {chat.label}. If it lasts, check the bot and the photo store."
    elif chat.is_deaf():
        yield f"The bot does not hear from {chat.label}. Check its connection. Deadlines wait for it."


def _dispatch_queues(due_by: datetime) -> dict[str, QuerySet]:
    return {
        "offers": Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=due_by),
        "deadlines": Task.objects.filter(state=Task.State.OPEN, deadline__lte=due_by),
        "waves": Task.objects.filter(due_at__lte=due_by),
    }
