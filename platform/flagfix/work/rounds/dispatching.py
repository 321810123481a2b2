"""Gives routes to the volunteers who are out, and offers what is left to those who might go."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.celery import for_each
from flagfix.core.dispatch.candidates import askable
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import send_anew
from flagfix.core.dispatch.offering import lock_volunteers, within_budget
from flagfix.core.dispatch.tasks import withdraw_offers
from flagfix.core.outbox.models import Priority
from flagfix.core.outbox.notices import tell
from flagfix.core.people.models import MAX_RADIUS_KM, Volunteer
from flagfix.core.people.standing import in_good_standing
from flagfix.work.places import planning
from flagfix.work.places.cycles import open_tasks
from flagfix.work.rounds.kinds import SKIPPED, Route
from flagfix.work.rounds.models import Outing, Round
from flagfix.work.rounds.routing import Barred, Pool, plan_alone, plan_together
from flagfix.work.rounds.walking import live_stops, measure_legs, set_out

MOST_OFFERED = 100  # For each round, at one look.
BETWEEN_OFFERS = timedelta(hours=24)
REFUSED = Q(state=Offer.State.DECLINED) | Q(answer=SKIPPED)

# A slow plan outlasts its lease. These keep a worker's other threads from starting the same one again.
_serving, _offering = threading.Lock(), threading.Lock()


def serve_outings() -> None:
    """Those who are out come first: they may have spots that others have only been offered."""
    with _unless_busy(_serving) as is_free:
        if is_free and (ids := planning.claim(Outing.objects.all(), clock.now())):
            _serve(list(Outing.objects.filter(pk__in=ids).select_related("volunteer")), clock.now())


def offer_rounds() -> None:
    now = clock.now()
    has_work = Exists(open_tasks(now).filter(campaign=OuterRef("pk")))
    rounds = Round.objects.filter(has_work, campaign__active=True, offered_stops__gt=0)
    with _unless_busy(_offering) as is_free:
        if is_free and planning.claim(rounds, now):
            try:
                _offer_all(now)
            finally:
                leased = rounds.filter(due_at__gte=now + planning.LEASE)
                leased.update(due_at=clock.now() + planning.LOOK_AGAIN)


@contextmanager
def _unless_busy(lock: threading.Lock) -> Iterator[bool]:
    is_free = lock.acquire(blocking=False)
    try:
        yield is_free
    finally:
        if is_free:
            lock.release()


def _pools(now: datetime, *taken: str) -> list[Pool]:
    """The running rounds' spots that have no offer in a state of `taken`."""
    pools = []
    campaigns = Campaign.objects.filter(active=True, round__isnull=False).select_related("round")
    for campaign in campaigns.defer("area").order_by("pk"):
        free = open_tasks(now).filter(~planning.offers_on_task(*taken), campaign=campaign)
        if campaign.is_running(now) and (tasks := list(free.order_by("pk"))):
            for task in tasks:
                task.campaign = campaign
            pools.append(Pool(campaign, tasks))
    return pools


def _barred(offers: QuerySet[Offer]) -> Barred:
    barred: Barred = defaultdict(set)
    on_open_spots = offers.filter(task__kind=Task.Kind.VISIT, task__state=Task.State.OPEN)
    for task, volunteer in planning.past_pairs(on_open_spots):
        barred[volunteer].add(task)
    return barred


def _serve(outings: list[Outing], now: datetime) -> None:
    ids = [outing.pk for outing in outings]
    pools, barred = (
        _pools(now, Offer.State.ACCEPTED),
        _barred(Offer.objects.filter(REFUSED, volunteer__in=ids)),
    )
    for pool in pools:
        allowed = set(in_good_standing(pool.campaign).filter(pk__in=ids).values_list("pk", flat=True))
        for outing in outings:
            volunteer = outing.volunteer
            km = pool.km_to_nearest(volunteer.lat, volunteer.lon, barred[outing.pk])
            if outing.pk in allowed and km <= volunteer.radius_km:
                pool.stops[outing.pk] = outing.stops
    routes = {route[0].volunteer_id: route for route in plan_together(pools, barred, now)}
    given = {stop.task_id for route in routes.values() for stop in route}
    for outing in outings:
        if outing.pk not in routes:
            theirs = [pool for pool in pools if outing.pk in pool.stops]
            routes[outing.pk] = plan_alone(outing.volunteer, theirs, barred[outing.pk] | given, now)
            given.update(stop.task_id for stop in routes[outing.pk])

    def give_route(outing: Outing) -> None:
        _give(outing, routes[outing.pk], now)

    for_each(outings, give_route)


def _give(outing: Outing, planned: list[Offer], now: datetime) -> None:
    """Where the plan no longer holds, the outing stays for a later sweep to plan again."""
    stops = planning.still_open(planned, now, Offer.State.ACCEPTED)
    row = Outing.objects.filter(pk=outing.pk)
    volunteer = lock_volunteers([outing.pk]).get(outing.pk)
    if volunteer and stops:
        is_allowed = in_good_standing(stops[0].task.campaign).filter(pk=outing.pk).exists()
        stops = planning.within_radius(volunteer, stops) if is_allowed else []
    if volunteer is None or len(stops) < len(planned) or not row.filter(stops=outing.stops).delete()[0]:
        row.update(due_at=now)
    elif live_stops().filter(volunteer=volunteer).exists():
        pass  # An offer crossed with their request, and is on their screen.
    elif stops:
        _start(volunteer, stops, now)
    else:
        tell(volunteer.person, "rounds.nothing", Priority.REPLY)


def _start(volunteer: Volunteer, stops: list[Offer], now: datetime) -> None:
    """As with any task that they pick, stops that the campaign cannot pay for go without a reward."""
    campaign = stops[0].task.campaign
    for stop in stops:
        withdraw_offers(stop.task, [Offer.State.OFFERED])
        stop.origin, stop.counted = Offer.Origin.PICKED, False
    set_out(volunteer, stops, now)
    within_budget(campaign, stops)
    planning.store_as_group(campaign, stops)
    send_anew(stops[0])


def _offer_all(now: datetime) -> None:
    pools = [pool for pool in _pools(now, *Offer.LIVE) if pool.campaign.round.offered_stops]
    barred = _barred(Offer.objects.exclude(state=Offer.State.WITHDRAWN))
    for pool in pools:
        candidates = planning.candidates_around(_rested(pool.campaign, now), pool.tasks, MAX_RADIUS_KM)
        nearest = islice(pool.in_reach_of(candidates, barred), MOST_OFFERED)
        pool.stops = dict.fromkeys(nearest, pool.campaign.round.offered_stops)

    def offer_route(stops: list[Offer]) -> None:
        _offer(stops, now)

    for_each(plan_together(pools, barred, now), offer_route)


def _rested(campaign: Campaign, now: datetime) -> QuerySet[Any, Any]:
    """Those who may be asked, and have had no route for a day."""
    lately = Q(created_at__gt=now - BETWEEN_OFFERS) | Q(state__in=Offer.LIVE)
    stops = Offer.objects.filter(lately, task__kind=Task.Kind.VISIT, volunteer=OuterRef("pk"))
    return askable(campaign, now).filter(~Exists(stops), outing=None)


def _offer(stops: list[Offer], now: datetime) -> None:
    campaign = stops[0].task.campaign
    stops = planning.still_askable(campaign, planning.still_open(stops, now, *Offer.LIVE), now)
    if not (stops and _rested(campaign, now).filter(pk=stops[0].volunteer_id).exists()):
        return
    if stops := within_budget(campaign, stops):
        measure_legs(Route(stops).volunteer, stops)
        planning.send_as_one(campaign, stops)
