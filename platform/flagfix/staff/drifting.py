"""Which volunteers are drifting away, judged only by what they do in the given campaigns."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Case, Count, Exists, F, OuterRef, Q, QuerySet, Subquery, When, Window
from django.db.models.functions import Coalesce
from django.utils.timesince import timesince

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.standing import not_stopped
from flagfix.core.problems.models import Event
from flagfix.staff.badges import named
from flagfix.staff.figures import count_of, offers_in

IGNORED_IN_A_ROW = 3
SILENT_FOR = timedelta(weeks=4)
#: After this long they have left, and would only crowd out those who can still be won back.
GONE_AFTER = timedelta(weeks=26)
SHOWN = 8


class Sign(NamedTuple):
    #: On a volunteer with the columns that `drifting` adds.
    condition: Q
    words: Callable[[Any], str]


def _signs(now: datetime) -> list[Sign]:
    """Every sign of drifting away. A volunteer is described by the first that fits."""
    takes_offers = Q(paused=False)
    has_not_chosen = Q(settings_changed_at=None) | Q(settings_changed_at__lt=F("rest_asked_at"))
    has_not_come_back = Q(answered_at=None) | Q(answered_at__lt=F("rest_asked_at"))
    return [
        Sign(
            Q(paused=True, rest_asked_at__gt=now - GONE_AFTER) & has_not_chosen & has_not_come_back,
            lambda volunteer: "Stopped answering, so their offers have stopped",
        ),
        Sign(
            takes_offers & Q(ignored__gte=IGNORED_IN_A_ROW),
            lambda volunteer: f"Left the last {volunteer.ignored} offers unanswered",
        ),
        Sign(
            takes_offers & Q(answered_at__lt=now - SILENT_FOR) & Q(has_helped=True, has_written=False),
            lambda volunteer: f"Used to help, and has answered no offer for {_age(volunteer.answered_at)}",
        ),
    ]


def drifting(campaigns: QuerySet[Campaign]) -> QuerySet[Any]:
    """The campaigns' own volunteers who show a sign. Only offers since GONE_AFTER are read."""
    now, ids = clock.now(), campaigns.values("pk")
    offers = offers_in(campaigns).filter(volunteer=OuterRef("pk"))
    recent = offers.filter(created_at__gt=now - GONE_AFTER)
    answered = recent.filter(Q(accepted_at__isnull=False) | Q(state=Offer.State.DECLINED))
    ignored = offers.filter(state=Offer.State.SILENT, counted=True, created_at__gt=OuterRef("since"))
    events = Event.objects.filter(person=OuterRef("pk"), created_at__gt=now - SILENT_FOR)
    signs = Case(*(When(sign.condition, then=place) for place, sign in enumerate(_signs(now))))
    return (
        not_stopped()
        .filter(campaign__in=ids)
        .annotate(answered_at=Subquery(answered.order_by("-created_at").values("created_at")[:1]))
        .alias(since=Coalesce("answered_at", now - GONE_AFTER))
        .annotate(ignored=count_of(ignored))
        .alias(
            has_helped=Exists(recent.filter(state=Offer.State.DONE)),
            has_written=Exists(events.filter(problem__campaign__in=ids).exclude(kind=Event.Kind.GIVEN_BACK)),
        )
        .annotate(sign=signs)
        .filter(sign__isnull=False)
    )


def drifting_lines(campaigns: QuerySet[Campaign]) -> dict[str, Any]:
    """How many there are, and the first few: those who answered most recently."""
    rows = drifting(campaigns).select_related("person").annotate(total=Window(Count("pk")))
    first = list(rows.order_by(F("answered_at").desc(nulls_last=True), "pk")[:SHOWN])
    signs = _signs(clock.now())
    return {
        "total": first[0].total if first else 0,
        "lines": [{"pk": each.pk, "who": named(each), "why": signs[each.sign].words(each)} for each in first],
    }


def _age(moment: datetime) -> str:
    return timesince(moment, clock.now(), depth=1)
