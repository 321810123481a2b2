"""Whether the background parts keep up, judged by the work that waits for them."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import get_text_list

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.models import UNSENT, Message, Update
from flagfix.lib.disk import full_disks
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.lib.heartbeats.uptime import bot_is_deaf

STALLED_AFTER = timedelta(seconds=60)


def backlog() -> int:
    """How many rows are due right now. It is 0 when the system is quiet."""
    # Work moves from one queue to another while we count, so an empty count is taken twice.
    return _count_due() or _count_due()


def faults() -> list[str]:
    """A full disk is named alone: it stalls every part, and none of them is to blame."""
    if full := full_disks():
        return [f"The disk is full, and has no room for {get_text_list(full, 'or')}. Free some space."]
    try:
        return _stalled_parts()
    except (DatabaseError, InterfaceError):
        return ["The database does not answer."]


def _stalled_parts() -> list[str]:
    long_ago = clock.now() - STALLED_AFTER
    late = queues(long_ago)
    silences = {each.name: timezone.now() - each.at for each in Heartbeat.objects.all()}
    found = []
    is_deaf = bot_is_deaf()  # Deadlines then wait on purpose.
    is_behind = not is_deaf and any(late[name].exists() for name in ("waves", "deadlines", "offers"))
    if silences.get("sweep", timedelta()) > STALLED_AFTER or is_behind:
        found.append("Dispatch has stalled. Check that the worker and beat are running.")
    if settings.TELEGRAM_BOT_TOKEN:
        if silences.get("bot", timedelta()) > STALLED_AFTER or late["updates"].exists():
            found.append("The bot has stalled. Check that it is running.")
        elif is_deaf:
            found.append("The bot does not hear from Telegram. Check its connection. Deadlines wait for it.")
        # A long outbox is no fault while it moves.
        is_moving = silences.get("sent", STALLED_AFTER) < STALLED_AFTER
        if not is_moving and Message.objects.filter(state__in=UNSENT, created_at__lte=long_ago).exists():
            found.append("The outbox has stalled. Check that the bot is running and can reach Telegram.")
    return found


def queues(due_by: datetime) -> dict[str, QuerySet]:
    return {
        "updates": Update.objects.filter(handled=False, received_at__lte=due_by),
        "offers": Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=due_by),
        "deadlines": Task.objects.filter(state=Task.State.OPEN, deadline__lte=due_by),
        "waves": Task.objects.filter(due_at__lte=due_by),
        "messages": Message.objects.filter(state__in=UNSENT, due_at__lte=due_by),
    }


def _count_due() -> int:
    return sum(rows.count() for rows in queues(clock.now()).values())
