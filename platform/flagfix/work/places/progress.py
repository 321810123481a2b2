"""How each place of a cycle stands."""

from collections.abc import Iterator
from typing import Any

from django.db import models
from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When

from flagfix.core.dispatch.models import Offer, Task
from flagfix.work.places.models import Posting

PAGE_ROWS = 900


class Progress(models.TextChoices):
    DONE = "done", "Done"
    UNDER_WAY = "under_way", "Under way"
    OFFERED = "offered", "Offered"
    WAITING = "waiting", "Waiting"
    MISSED = "missed", "Missed"


def postings_of(campaign_id: int) -> QuerySet[Any, Any]:
    """Each with its `progress`. Places that were taken off the list before being done are left out."""

    def has_offer(state: str) -> Exists:
        return Exists(Offer.objects.filter(task=OuterRef("pk"), state=state))

    progress = Case(
        When(task__state=Task.State.DONE, then=Value(Progress.DONE)),
        When(task__state=Task.State.EXPIRED, then=Value(Progress.MISSED)),
        When(has_offer(Offer.State.ACCEPTED), then=Value(Progress.UNDER_WAY)),
        When(has_offer(Offer.State.OFFERED), then=Value(Progress.OFFERED)),
        default=Value(Progress.WAITING),
    )
    postings = Posting.objects.filter(cycle__campaign=campaign_id).exclude(task__state=Task.State.CANCELLED)
    return postings.select_related("task", "place", "cycle").annotate(progress=progress).order_by("pk")


def in_pages(postings: QuerySet[Any, Any]) -> Iterator[Any]:
    """A page at a time, so that a slow download holds no cursor or transaction open."""
    last = 0
    while page := list(postings.filter(pk__gt=last)[:PAGE_ROWS]):
        yield from page
        last = page[-1].pk
