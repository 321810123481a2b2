"""A problem's status changes here and nowhere else."""

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.outbox.notices import cancel
from flagfix.core.people.models import Person
from flagfix.core.problems.models import OPEN, Event, Problem, Status
from flagfix.lib.errors import Refused

Actor = Person | User | None

_ENDINGS = {Status.FIXED, Status.REJECTED, Status.DUPLICATE}
TRANSITIONS: dict[str, set[Status]] = {
    Status.FLAGGED: {Status.VERIFIED, Status.REFERRED, *_ENDINGS},
    Status.VERIFIED: {Status.REFERRED, *_ENDINGS},
    Status.REFERRED: {Status.FLAGGED, Status.VERIFIED, *_ENDINGS},
    Status.REOPENED: {Status.REFERRED, *_ENDINGS},
    Status.FIXED: {Status.REOPENED},
    Status.REJECTED: {Status.FLAGGED, Status.VERIFIED},
    Status.DUPLICATE: set(),
}


def lock_problem(problem_id: int) -> Problem:
    """A fresh copy, locked until the transaction ends. Lock a problem before its task."""
    problems = Problem.objects.select_related("category", "campaign", "reporter")
    return problems.select_for_update(no_key=True, of=("self",)).get(pk=problem_id)


def change_status(problem: Problem, status: Status, kind: str, by: Actor = None, note: str = "") -> None:
    """The caller holds the problem's lock."""
    if status not in TRANSITIONS[problem.status]:
        names = {"id": problem.pk, "old": problem.get_status_display(), "new": status.label}
        raise Refused("stale", _("Problem #%(id)s is “%(old)s”, so it cannot become “%(new)s”.") % names)
    cancel(problem.referral_notice_id)  # The city is not asked for what it no longer needs to do.
    now = clock.now()
    problem.status = status
    problem.attention, problem.referral_due, problem.referral_notice = "", False, None
    problem.closed_at = None if status in OPEN else now
    if status == Status.VERIFIED:
        problem.verified_at = problem.verified_at or now
    problem.updated_at = now
    referral = ["referral_due", "referral_notice"]
    problem.save(update_fields=["status", "attention", *referral, "closed_at", "verified_at", "updated_at"])
    record(problem, kind, by, note)


def update_problem(problem: Problem, **fields: object) -> None:
    """For every field but the status."""
    for name, value in fields.items():
        setattr(problem, name, value)
    problem.updated_at = clock.now()
    problem.save(update_fields=[*fields, "updated_at"])


def record(problem: Problem, kind: str, by: Actor = None, note: str = "") -> Event:
    return Event.objects.create(
        problem=problem,
        kind=kind,
        status=problem.status,
        person=by if isinstance(by, Person) else None,
        staff=by if isinstance(by, User) else None,
        note=note,
    )


def times(problem: Problem, kind: str) -> int:
    return problem.events.filter(kind=kind).count()


def check_ending(problem: Problem, shown: int | None) -> None:
    """Refuses an answer to an earlier fix or rejection. `shown` is the `ending_number` that was on screen."""
    if shown is not None and shown != problem.ending_number:
        words = _("More has happened to #%(id)s since then.") % {"id": problem.pk}
        raise Refused("outdated", words, see="flags")
