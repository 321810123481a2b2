"""Whether the background parts keep up, judged by the work that waits for them."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import DatabaseError, InterfaceError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import get_text_list

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.channels import TwoWayChannel, chats
from flagfix.core.outbox.models import UNSENT, Notice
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


def bot_is_deaf() -> bool:
    """Then volunteers can neither be asked nor answer, so deadlines wait."""
    return any(chat.is_deaf() for chat in chats())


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
    is_behind = not bot_is_deaf() and any(rows.exists() for rows in late)
    found = []
    if silences.get("sweep", timedelta()) > STALLED_AFTER or is_behind:
        found.append("Dispatch has stalled. Check that the worker and beat are running.")
    return found + [fault for chat in chats() if chat.is_set_up() for fault in _faults_of(chat, silences)]


def _faults_of(chat: TwoWayChannel, silences: dict[str, timedelta]) -> Iterator[str]:
    long_ago = clock.now() - STALLED_AFTER
    waiting = chat.unhandled(clock.now() - BEHIND_AFTER).count()
    if silences.get("bot", timedelta()) > STALLED_AFTER:
        yield "The bot has stalled. Check that it is running."
    elif waiting >= BEHIND_FROM or (waiting and chat.unhandled(long_ago).exists()):
        yield f"The bot has a backlog from {chat.label}. If it lasts, check the bot and the photo store."
    elif chat.is_deaf():
        yield f"The bot does not hear from {chat.label}. Check its connection. Deadlines wait for it."
    # A long outbox is no fault while it moves.
    is_moving = silences.get(chat.heartbeat, STALLED_AFTER) < STALLED_AFTER
    old = Notice.objects.filter(channel=chat.name, state__in=UNSENT, created_at__lte=long_ago)
    if not is_moving and old.exists():
        yield f"The outbox has stalled. Check that the bot is running and can reach {chat.label}."


def _dispatch_queues(due_by: datetime) -> dict[str, QuerySet]:
    return {
        "offers": Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=due_by),
        "deadlines": Task.objects.filter(state=Task.State.OPEN, deadline__lte=due_by),
        "waves": Task.objects.filter(due_at__lte=due_by),
    }
