"""Work that staff record for somebody who told them of it in person, and who is sent nothing about it."""

from django.contrib.auth.models import User
from django.db import transaction

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.reputation import lock_witnesses
from flagfix.core.dispatch.tasks import close_task, open_task, open_task_of
from flagfix.core.people.contacts import lock_person
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.people.standing import not_stopped
from flagfix.core.problems.history import lock_problem, record
from flagfix.core.problems.models import Event, Problem, Status
from flagfix.geo.cells import coarsen
from flagfix.lib.errors import Refused
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.steps import end_task, finished_offers
from flagfix.work.repairs.verdicts import FIXED, THERE


@transaction.atomic
def record_check(problem: Problem, person: Person, by: User) -> None:
    """They saw that it is there. Staff vouch for that, so it needs no further answer."""
    problem, volunteer = _lock(problem, person)
    if problem.status != Status.FLAGGED:
        raise Refused(
            "stale", f"Problem #{problem.pk} is “{problem.get_status_display()}”, and needs no check."
        )
    if problem.reporter_id == person.pk or problem.followers.filter(person=person).exists():
        raise Refused(
            "own_flag", f"{person} flagged or follows #{problem.pk}, so somebody else must verify it."
        )
    if any(offer.volunteer_id == person.pk for offer in finished_offers(problem, Task.Kind.VERIFY)):
        raise Refused("answered", f"{person} has answered about #{problem.pk} already.")
    _finish_task(problem, volunteer, Task.Kind.VERIFY, THERE)
    record(problem, Event.Kind.ANSWERED, person, "It's there")
    outcomes.verify_problem(problem, by)


@transaction.atomic
def record_fix(problem: Problem, person: Person) -> None:
    problem, volunteer = _lock(problem, person)
    if not problem.is_open:
        raise Refused("stale", f"Problem #{problem.pk} is “{problem.get_status_display()}” already.")
    _finish_task(problem, volunteer, Task.Kind.FIX, FIXED)
    outcomes.resolve_problem(problem, person)


def _lock(problem: Problem, person: Person) -> tuple[Problem, Volunteer]:
    if lock_person(person.pk) is None:
        raise Refused("gone", f"{person} has been erased.")
    problem = lock_problem(problem.pk)
    volunteer = Volunteer.objects.filter(pk=person.pk).first() or _add_paused(person, problem)
    lock_witnesses([problem], also=person.pk)
    if not not_stopped(problem.campaign).filter(pk=person.pk).exists():
        raise Refused("not_allowed", f"{person} is suspended or banned.")
    if volunteer.offers.filter(task__problem=problem, state__in=Offer.LIVE).exists():
        raise Refused("has_offer", f"{person} has an offer about #{problem.pk}, and can answer it there.")
    return problem, volunteer


def _add_paused(person: Person, problem: Problem) -> Volunteer:
    """Work needs a volunteer, and a volunteer a home. The problem's stands in for an unknown one."""
    invitation = person.invitations.filter(by_staff=True).first()
    lat, lon = coarsen(problem.lat, problem.lon)
    if invitation and invitation.lat is not None and invitation.lon is not None:
        lat, lon = invitation.lat, invitation.lon
    campaign = (invitation and invitation.campaign) or problem.campaign
    return Volunteer.objects.create(
        person=person, campaign=campaign, lat=lat, lon=lon, home_lat=lat, home_lon=lon, paused=True
    )


def _finish_task(problem: Problem, volunteer: Volunteer, kind: str, answer: str) -> None:
    """Stores it as an offer that is done. It has no notice and no reward, and teaches no policy."""
    task = open_task_of(problem)
    if task is None or task.kind != kind:
        end_task(problem)
        task = open_task(kind, problem, hours=0)
    close_task(task, Task.State.DONE)
    taken = set(task.offers.values_list("slot", flat=True))
    now = clock.now()
    task.offers.create(
        volunteer=volunteer,
        state=Offer.State.DONE,
        slot=min(set(range(len(taken) + 1)) - taken),
        answer=answer,
        origin=Offer.Origin.STAFF,
        reason="Recorded by staff",
        counted=False,
        accepted_at=now,
        closed_at=now,
        expires_at=now,
    )
