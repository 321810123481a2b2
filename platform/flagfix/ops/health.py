"""Whether the background parts keep up, judged by the work that waits for them."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet

from flagfix import clock
from flagfix.dispatch.models import Offer, Task
from flagfix.outbox.models import UNSENT, Message, Update

STALLED_AFTER = timedelta(minutes=2)


def backlog() -> int:
    """How many rows are due right now. It is 0 when the system is quiet."""
    # Work moves from one queue to another while we count, so an empty count is taken twice.
    return _count_due() or _count_due()


def faults() -> list[str]:
    late = _due(clock.now() - STALLED_AFTER)
    found = []
    if any(late[name].exists() for name in ("waves", "deadlines", "offers")):
        found.append("Dispatch has stalled. Check that the worker and beat are running.")
    if settings.TELEGRAM_BOT_TOKEN and (late["updates"].exists() or late["messages"].exists()):
        found.append("Chat messages are waiting. Check that the bot is running and can reach Telegram.")
    return found


def _count_due() -> int:
    return sum(rows.count() for rows in _due(clock.now()).values())


def _due(moment: datetime) -> dict[str, QuerySet]:
    return {
        "updates": Update.objects.filter(handled=False, received_at__lte=moment),
        "offers": Offer.objects.filter(state__in=Offer.LIVE, expires_at__lte=moment),
        "deadlines": Task.objects.filter(state=Task.State.OPEN, deadline__lte=moment),
        "waves": Task.objects.filter(due_at__lte=moment),
        "messages": Message.objects.filter(state__in=UNSENT, due_at__lte=moment),
    }
