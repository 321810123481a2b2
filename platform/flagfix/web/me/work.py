"""The pages that show a volunteer their work."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import Func, IntegerField, Q, QuerySet, Subquery, prefetch_related_objects
from django.http import HttpResponse

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.close_by import close_by, latest_errand
from flagfix.core.dispatch.direct import tasks_near
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.models import Volunteer
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Entry
from flagfix.geo.cells import km_between
from flagfix.web.digests import digest
from flagfix.web.me.access import Me, volunteer_view
from flagfix.work.places.counting import grouped_with_it, once_each
from flagfix.work.repairs.verdicts import FIXED
from flagfix.work.rounds import walking
from flagfix.work.surveys.answering import open_questions

MOST_NEARBY = 15
PAGE_SIZE = 20
STOP_CHOICES = (3, 5, 8, 12)
NOT_THEIR_DOING = (Offer.State.WITHDRAWN, Offer.State.UNDELIVERABLE)


@volunteer_view()
def tasks(me: Me) -> HttpResponse:
    stamp = _stamp(me.volunteer)
    repairs = list(_repairs(me.volunteer))
    return me.show(
        "tasks",
        stamp=stamp,
        offers=[offer for offer in repairs if offer.state == Offer.State.OFFERED],
        in_hand=[offer for offer in repairs if offer.state == Offer.State.ACCEPTED],
        questions=open_questions(me.volunteer),
        route=walking.current_route(me.volunteer),
        **while_there(latest_errand(me.volunteer)),
    )


@volunteer_view()
def route(me: Me) -> HttpResponse:
    stamp = _stamp(me.volunteer)
    rounds = Campaign.objects.filter(kind=Campaign.Kind.ROUND, active=True).defer("area")
    in_hand = _repairs(me.volunteer).filter(state=Offer.State.ACCEPTED)
    return me.show(
        "route",
        stamp=stamp,
        route=walking.current_route(me.volunteer),
        is_planning=walking.is_waiting(me.volunteer),
        stop_choices=STOP_CHOICES if any(each.is_running(clock.now()) for each in rounds) else (),
        walk=_nearest_first(me.volunteer, list(in_hand)),
    )


@volunteer_view()
def nearby(me: Me) -> HttpResponse:
    found = tasks_near(me.volunteer, MOST_NEARBY)
    prefetch_related_objects(found, "problem__photos", "problem__category__questions")
    return me.show("nearby", tasks=found)


@volunteer_view()
def history(me: Me) -> HttpResponse:
    ended = ~Q(state__in=[*Offer.LIVE, *NOT_THEIR_DOING])
    past = me.volunteer.offers.filter(once_each(ended)).order_by("-closed_at", "-id")
    places = grouped_with_it(ended).order_by().values(count=Func("pk", function="COUNT"))
    past = past.annotate(places=Subquery(places, output_field=IntegerField()))
    past = past.select_related("task__campaign", "task__problem__category", "task__posting__place")
    entries = me.volunteer.entries.all()
    return me.show(
        "history",
        page=Paginator(past.defer("task__campaign__area"), PAGE_SIZE).get_page(me.request.GET.get("page")),
        done=past.filter(state=Offer.State.DONE).count(),
        fixed=past.filter(state=Offer.State.DONE, answer=FIXED).count(),
        earned=ledger.totals(entries.filter(kind=Entry.Kind.EARNED)),
    )


@volunteer_view()
def state(me: Me) -> HttpResponse:
    """An open page asks for this, and reloads when it changes."""
    return HttpResponse(_stamp(me.volunteer), content_type="text/plain")


def while_there(errand: Offer | None) -> dict[str, Any]:
    """What `close_by.html` shows."""
    found = close_by(errand) if errand else []
    prefetch_related_objects(found, "problem__photos", "problem__category__questions")
    return {"errand": errand, "close_by": found}


def _stamp(volunteer: Volunteer) -> str:
    live = list(volunteer.offers.filter(state__in=Offer.LIVE).values_list("pk", "state"))
    return digest("state", live, volunteer.paused, walking.is_waiting(volunteer))


def _repairs(volunteer: Volunteer) -> QuerySet[Offer]:
    live = volunteer.offers.filter(state__in=Offer.LIVE, task__problem__isnull=False)
    live = live.select_related("task__campaign", "task__problem__category").defer("task__campaign__area")
    return live.prefetch_related("task__problem__photos", "task__problem__category__questions")


def _nearest_first(volunteer: Volunteer, offers: list[Offer]) -> list[tuple[Offer, float]]:
    """Each task in hand with the leg that leads to it. There are too few to need a planner."""
    walk, here = [], (volunteer.lat, volunteer.lon)
    while offers:
        legs = [(offer, km_between(*here, offer.task.lat, offer.task.lon)) for offer in offers]
        offer, km = min(legs, key=lambda leg: leg[1])
        walk.append((offer, km))
        offers.remove(offer)
        here = offer.task.lat, offer.task.lon
    return walk
