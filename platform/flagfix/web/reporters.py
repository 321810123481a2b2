"""What a reporter may say of how their problem ended, on a page that their news links to."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Q

from flagfix import clock
from flagfix.core.people.models import Person
from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import Follower, Problem, Status
from flagfix.lib import tokens
from flagfix.web.followers import proof_of_address
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.verdicts import LOOKS_GOOD, STILL_THERE

LINK_LASTS = timedelta(days=30)


def answer_path(reporter: Follower) -> str:
    return f"/updates/{reporter.key}/answer/{proof_of_address(reporter, reporter.emails[0])}/"


def page_for(problem: Problem, person: Person, is_short: bool = False) -> str:
    """Empty unless they flagged it, and have a say now."""
    follower = problem.followers.filter(person=person, is_reporter=True).first()
    if (
        person.banned
        or not (follower or problem.reporter == person)
        or not open_answers(problem, problem.reporter)
    ):
        return ""
    return (
        f"/r/{_token(problem, person.pk)}/"
        if is_short or not (follower and follower.emails)
        else answer_path(follower)
    )


def problem_behind(token: str) -> Problem | None:
    """None if we did not make the link, or the problem ended more than a month ago."""
    recent = Problem.objects.exclude(closed_at__lt=clock.now() - LINK_LASTS)
    if (problem := recent.filter(pk=tokens.id_in(token)).first()) is None:
        return None
    by_email = problem.followers.filter(is_reporter=True, confirmed=True).values("person")
    reporters = Person.objects.filter(Q(pk=problem.reporter_id) | Q(pk__in=by_email), banned=False)
    return problem if any(tokens.matches(token, _token(problem, each.pk)) for each in reporters) else None


def open_answers(problem: Problem, reporter: Person | None = None) -> tuple[str, ...]:
    """`reporter` is None for somebody who flagged it in a browser."""
    if outcomes.can_dispute(problem):
        return (STILL_THERE,)
    if not outcomes.may_confirm(problem, reporter):
        return ()
    # A mailbox may be the fixer's own, so its word never releases a reward.
    return (
        (STILL_THERE,) if reporter is None and outcomes.reward_waits(problem) else (LOOKS_GOOD, STILL_THERE)
    )


@transaction.atomic
def give_answer(problem: Problem, answer: str, shown: str = "1", reporter: Person | None = None) -> bool:
    """Whether the answer was still open. `shown` is the `ending_number` that their page showed."""
    problem = lock_problem(problem.pk)
    if answer not in open_answers(problem, reporter) or shown != str(problem.ending_number):
        return False
    if answer == LOOKS_GOOD:
        outcomes.confirm_fix(problem, reporter)
    elif problem.status == Status.REJECTED:
        outcomes.dispute_rejection(problem, reporter)
    else:
        outcomes.reopen_problem(problem, reporter)
    return True


def _token(problem: Problem, person_id: int) -> str:
    return tokens.token_for("reporter", problem.pk, int(problem.created_at.timestamp()), person_id)
