"""What can become of a problem. The bot, the API, the admin and the jobs all call these."""

from collections.abc import Sequence
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext as _

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.reputation import judge, lock_witnesses
from flagfix.core.dispatch.tasks import open_task, settle_reward
from flagfix.core.outbox.notices import tell
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.history import (
    Actor,
    change_status,
    check_ending,
    lock_problem,
    record,
    times,
    update_problem,
)
from flagfix.core.problems.models import Event, Photo, Problem, Status
from flagfix.core.problems.notices import tell_followers
from flagfix.core.problems.photos import attach_photos
from flagfix.core.rewards import ledger
from flagfix.lib.errors import Refused
from flagfix.work.repairs.referrals import refer
from flagfix.work.repairs.sources import has_source, rate, write_off_offers
from flagfix.work.repairs.steps import end_task, finished_offers, take_next_step
from flagfix.work.repairs.verdicts import FIXED, NEEDS_CITY, STILL_THERE, THERE

REPORTER_CONFIRMS_WITHIN = timedelta(hours=24)


@transaction.atomic
def verify_problem(problem: Problem, by: Actor = None, *, on_the_spot: Volunteer | None = None) -> Problem:
    problem = _lock_for_verdict(problem)
    change_status(problem, Status.VERIFIED, Event.Kind.VERIFIED, by)
    end_task(problem)
    if has_source(problem):
        rate(problem)  # Its source's other flags are now more believable.
    if isinstance(by, User):
        judge_verifiers(problem, was_there=True)
    take_next_step(problem, on_the_spot=on_the_spot, by=by)
    if problem.status != Status.REFERRED:  # A referral is news enough.
        tell_followers(problem, "verified")
    return problem


@transaction.atomic
def reject_problem(
    problem: Problem, by: Actor = None, note: str = "", *, not_there: bool = False, by_city: bool = False
) -> Problem:
    """Staff's `not_there` counts against whoever said that it was; other reasons count for nothing."""
    problem = _lock_for_verdict(problem)
    change_status(problem, Status.REJECTED, Event.Kind.REJECTED, by, note)
    end_task(problem)
    is_suspect = problem.tasks.filter(credit=Task.Credit.SUSPECT).exists()
    if not problem.verified_at and (isinstance(by, User) or is_suspect):
        write_off_offers(problem)
    if not_there:
        judge_verifiers(problem, was_there=False)
    tell_followers(
        problem,
        "rejected",
        note=note,
        can_dispute=can_dispute(problem),
        by_staff=by is not None,
        by_city=by_city,
    )
    return problem


@transaction.atomic
def dispute_rejection(problem: Problem, reporter: Person | None, *, shown: int | None = None) -> Problem:
    """None is a reporter who is known only by email. The caller has checked their link."""
    problem = lock_problem(problem.pk)
    if problem.reporter != reporter or not can_dispute(problem):
        raise Refused("stale", _("This has already been looked at again."), see="flags")
    check_ending(problem, shown)
    change_status(problem, Status.FLAGGED, Event.Kind.DISPUTED, reporter)
    take_next_step(problem)
    return problem


def can_dispute(problem: Problem) -> bool:
    return problem.status == Status.REJECTED and not times(problem, Event.Kind.DISPUTED)


@transaction.atomic
def refer_problem(problem: Problem, by: Actor = None, note: str = "") -> Problem:
    problem = lock_problem(problem.pk)
    refer(problem, by, note)
    end_task(problem)
    return problem


@transaction.atomic
def resolve_problem(
    problem: Problem, by: Actor = None, note: str = "", photos: Sequence[Photo] = ()
) -> Problem:
    """`by` is the volunteer who fixed it, or staff; None is the city."""
    problem = _lock_for_verdict(problem)
    change_status(problem, Status.FIXED, Event.Kind.FIXED, by, note)
    end_task(problem)
    attach_photos(problem, photos, Photo.Stage.AFTER)
    judge_verifiers(problem, was_there=True, witness=by)
    by_volunteer = isinstance(by, Person)
    photo = photos[0].pk if photos else None
    tell_followers(problem, "fixed", by=by, photo=photo, note="" if by_volunteer else note)
    if isinstance(by, Person) and reward_waits(problem):
        _open_confirm_task(problem, by)
    return problem


@transaction.atomic
def confirm_fix(problem: Problem, by: Actor, *, shown: int | None = None) -> Problem:
    """`shown` is the `ending_number` of the fix that they looked at, where a page or a button knows it."""
    problem = _lock_unconfirmed(problem, by)
    check_ending(problem, shown)
    record(problem, Event.Kind.CONFIRMED, by)
    update_problem(problem, attention="")
    end_task(problem)
    judge_verifiers(problem, was_there=True, witness=by)
    if fix := _fix_awaiting_word(problem):
        judge([(fix, True)])
        _tell_fixer(fix, "confirmed")
    return problem


@transaction.atomic
def reopen_problem(problem: Problem, by: Actor, note: str = "", *, shown: int | None = None) -> Problem:
    """Staff may reopen at any time; others only until the fix is confirmed."""
    problem = _lock_for_verdict(problem) if isinstance(by, User) else _lock_unconfirmed(problem, by)
    if problem.status == Status.FIXED:
        check_ending(problem, shown)
    change_status(problem, Status.REOPENED, Event.Kind.REOPENED, by, note)
    end_task(problem)
    if fix := _fix_awaiting_word(problem):
        judge([(fix, False)])
        _tell_fixer(fix, "reopened")
    take_next_step(problem, by=by if isinstance(by, User) else None)
    tell_followers(problem, "reopened", by=by)
    return problem


def may_confirm(problem: Problem, by: Actor) -> bool:
    """A fix gets one answer, and never from whoever made it."""
    if problem.status != Status.FIXED:
        return False
    last = problem.events.filter(kind__in=[Event.Kind.FIXED, Event.Kind.CONFIRMED]).last()
    return (
        last is not None
        and last.kind == Event.Kind.FIXED
        and not (isinstance(by, Person) and last.person == by)
    )


def judge_verifiers(problem: Problem, *, was_there: bool, witness: Actor = None) -> None:
    """Nobody is a witness to their own answer."""
    own = witness.pk if isinstance(witness, Person) else None
    done = Offer.objects.filter(task__problem=problem, state=Offer.State.DONE).select_related("task")
    others = [offer for offer in done if offer.volunteer_id != own]
    judge(
        (each, (each.answer == THERE) == was_there) for each in others if each.task.kind == Task.Kind.VERIFY
    )
    for offer in others:  # These answers move no reputation, but they too said that it was there.
        if offer.answer in (NEEDS_CITY, STILL_THERE):
            settle_reward(offer, is_earned=was_there)


def _lock_for_verdict(problem: Problem) -> Problem:
    problem = lock_problem(problem.pk)
    lock_witnesses([problem])
    return problem


def _lock_unconfirmed(problem: Problem, by: Actor) -> Problem:
    problem = _lock_for_verdict(problem)
    if not may_confirm(problem, by):
        raise Refused("stale", _("This fix has already had its answer, or is your own."), see="flags")
    return problem


def reward_waits(problem: Problem) -> bool:
    """Whether confirming the fix would pay somebody."""
    return ledger.unsettled().filter(offer__task__problem=problem, offer__state=Offer.State.DONE).exists()


def _fix_awaiting_word(problem: Problem) -> Offer | None:
    fixes = finished_offers(problem, Task.Kind.FIX)
    return next((fix for fix in reversed(fixes) if fix.answer == FIXED and fix.proved_right is None), None)


def _open_confirm_task(problem: Problem, fixer: Person) -> None:
    """A reward waits for the reporter's word, or failing that another volunteer's."""
    reporter = problem.reporter
    by_email = problem.followers.filter(is_reporter=True).exclude(person=None)
    has_reporter = (reporter.reachable and reporter != fixer) if reporter else by_email.exists()
    open_task(
        Task.Kind.CONFIRM,
        problem,
        hours=problem.campaign.verify_hours,
        barred=[fixer.pk, problem.reporter_id],
        delay=REPORTER_CONFIRMS_WITHIN if has_reporter else timedelta(),
    )


def _tell_fixer(fix: Offer, verdict: str) -> None:
    # Without a reward at stake, it is not worth an interruption.
    if fix.volunteer and fix.reward:
        tell(fix.volunteer.person, f"fixes.{verdict}", offer=fix.pk)
