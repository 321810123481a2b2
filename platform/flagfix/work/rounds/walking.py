"""What a volunteer does with a round. Where a whole route is meant, any of its stops stands for it."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import restate
from flagfix.core.dispatch.tasks import close_offer, close_task
from flagfix.core.outbox.models import Priority
from flagfix.core.people.models import Volunteer
from flagfix.lib.errors import Refused
from flagfix.work.places.groups import is_located, load_group, lock_group, withdraw_groups
from flagfix.work.places.planning import km_to
from flagfix.work.rounds.kinds import SKIPPED, VISITED, Route
from flagfix.work.rounds.models import MOST_STOPS, Outing


def live_stops() -> QuerySet[Offer]:
    return Offer.objects.filter(state__in=Offer.LIVE, task__kind=Task.Kind.VISIT)


def current_route(volunteer: Volunteer) -> Route | None:
    """The route that they are on, or have been offered. Nobody has two."""
    stop = live_stops().filter(volunteer=volunteer).select_related("task__campaign").first()
    return Route(load_group(stop)) if stop else None


def is_waiting(volunteer: Volunteer) -> bool:
    """Whether the route that they asked for is still being planned."""
    return Outing.objects.filter(pk=volunteer.pk).exists()


@transaction.atomic
def ask_for_round(volunteer: Volunteer, stops: int) -> None:
    """The next sweep plans their route, or tells them that there is none. It replaces one only offered.

    Refuses with `not_present` until they have sent where they are (`dispatch.volunteers.move`).
    """
    if not 1 <= stops <= MOST_STOPS:
        raise Refused("bad_stops", _("A round has from 1 to %(most)s stops.") % {"most": MOST_STOPS})
    if volunteer.suspended:
        raise Refused("not_allowed", Offer.Withdrawal.STOPPED.label)
    theirs = live_stops().filter(volunteer=volunteer)
    if theirs.filter(state=Offer.State.ACCEPTED).exists():
        raise Refused("stale", _("You are on a round already."), see="round")
    if not is_located(volunteer):
        raise Refused("not_present", _("A round starts where you are, so send your location first."))
    withdraw_groups(theirs)
    Outing.objects.update_or_create(volunteer=volunteer, defaults={"stops": stops})


@transaction.atomic
def accept_route(offer: Offer) -> Route:
    route = _lock_route(offer, Offer.State.OFFERED)
    stops = route.live
    responses.check_standing(stops[0].task, route.volunteer)
    set_out(route.volunteer, stops, clock.now())
    Offer.objects.bulk_update(stops, ["state", "slot", "accepted_at", "expires_at", "km"])
    restate(stops[0], Priority.REPLY)
    return route


@transaction.atomic
def decline_route(offer: Offer) -> None:
    for stop in _lock_route(offer, Offer.State.OFFERED).live:
        close_offer(stop, Offer.State.DECLINED)


@transaction.atomic
def tick_off(stop: Offer) -> Offer:
    """Stops may be done in any order. Refuses with `not_present` if the campaign wants proof."""
    stop = responses.lock_for_answer(stop, Task.Kind.VISIT)
    responses.finish(stop, VISITED)
    close_task(stop.task, Task.State.DONE)
    return stop


@transaction.atomic
def skip_stop(stop: Offer) -> Offer:
    """The spot goes back to the pool, for somebody else."""
    _lock_route(stop, Offer.State.ACCEPTED)
    stop = responses.lock_in_state(stop, Offer.State.ACCEPTED)
    stop.answer = SKIPPED
    close_offer(stop, Offer.State.GIVEN_BACK)
    return stop


@transaction.atomic
def end_route(offer: Offer) -> None:
    """The stops that are left go back to the pool, and may come up in their own next round."""
    for stop in _lock_route(offer, Offer.State.ACCEPTED).live:
        close_offer(stop, Offer.State.GIVEN_BACK)


def set_out(volunteer: Volunteer, stops: list[Offer], now: datetime) -> None:
    """Marks the stops as theirs, without saving them."""
    until = now + timedelta(hours=stops[0].task.campaign.work_hours)
    measure_legs(volunteer, stops)
    for stop in stops:
        stop.state, stop.slot, stop.accepted_at = Offer.State.ACCEPTED, 0, now
        stop.expires_at = min(until, stop.task.deadline)


def measure_legs(volunteer: Volunteer, stops: list[Offer]) -> None:
    before: Volunteer | Task = volunteer
    for stop in stops:
        stop.km, before = km_to(before, stop.task), stop.task


def _lock_route(offer: Offer, state: str) -> Route:
    route = Route(lock_group(offer, Task.Kind.VISIT))
    if route.having(state):
        return route
    raise responses.wrong_state(route.live[0]) if route.live else responses.ended()
