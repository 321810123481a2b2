"""What somebody who flagged in a browser may say of how it ended. Their emails carry the link."""

from django.db import transaction

from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import Follower, Problem, Status
from flagfix.web.followers import proof_of_address
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.verdicts import LOOKS_GOOD, STILL_THERE


def answer_path(reporter: Follower) -> str:
    return f"/updates/{reporter.key}/answer/{proof_of_address(reporter)}/"


def open_answers(problem: Problem) -> tuple[str, ...]:
    if outcomes.can_dispute(problem):
        return (STILL_THERE,)
    if not outcomes.may_confirm(problem, None):
        return ()
    # A mailbox may be the fixer's own, so its word never releases a reward.
    return (STILL_THERE,) if outcomes.reward_waits(problem) else (LOOKS_GOOD, STILL_THERE)


@transaction.atomic
def give_answer(problem: Problem, answer: str, shown: str = "1") -> bool:
    """Whether the answer was still open. `shown` is the `ending_number` that their page showed."""
    problem = lock_problem(problem.pk)
    if answer not in open_answers(problem) or shown != str(problem.ending_number):
        return False
    if answer == LOOKS_GOOD:
        outcomes.confirm_fix(problem, None)
    elif problem.status == Status.REJECTED:
        outcomes.dispute_rejection(problem, None)
    else:
        outcomes.reopen_problem(problem, None)
    return True
