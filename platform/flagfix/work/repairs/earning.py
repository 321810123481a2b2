"""When an answer earns its reward. Nobody earns on their own unsupported word.

A reward that is not earned at once stays reserved, until somebody else's evidence judges the answer
(`dispatch.reputation.judge`), another volunteer gives the same answer, or staff decide.
"""

from django.db import transaction
from django.db.models import QuerySet

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import lock_offer, settle_reward
from flagfix.core.problems.models import Problem
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Entry
from flagfix.work.repairs.verdicts import FIXED, LOOKS_GOOD, THERE

# The entrances where a flag needs no account.
ANONYMOUS_SOURCES = ("web", "api", "open311")


def earns_at_once(offer: Offer, problem: Problem, answer: str) -> bool:
    if answer == FIXED:
        return False
    if answer == LOOKS_GOOD or _agreeing(offer, problem, answer).exists():
        return True  # A check that passes agrees with the fixer, who is somebody else.
    is_anonymous = problem.reporter_id is None and (problem.sender or problem.source in ANONYMOUS_SOURCES)
    if is_anonymous or problem.reporter_id == offer.volunteer_id:
        return False  # The flag may be their own.
    # The reporter bears out "It's there". Any other answer is believed only from somebody whom we chose.
    return answer == THERE or offer.origin not in (Offer.Origin.PICKED, Offer.Origin.REQUEST)


def pay_those_borne_out(offer: Offer, problem: Problem) -> None:
    """Whoever gave the same answer before now has a second word."""
    for earlier in _agreeing(offer, problem, offer.answer).filter(reward__gt=0):
        settle_reward(earlier, is_earned=True)


def _agreeing(offer: Offer, problem: Problem, answer: str) -> QuerySet[Offer]:
    verified = Offer.objects.filter(
        task__problem=problem, task__kind=Task.Kind.VERIFY, state=Offer.State.DONE
    )
    return verified.filter(answer=answer).exclude(volunteer=offer.volunteer_id)


def unsupported() -> QuerySet[Entry]:
    """The reservations for answers that still wait. A fix's waits for its own confirmation."""
    return ledger.unsettled().filter(offer__state=Offer.State.DONE).exclude(offer__answer=FIXED)


def decide(reservations: QuerySet[Entry], *, is_earned: bool) -> int:
    """Staff's word on answers that nobody else has borne out. Says how many were still waiting."""
    decided = 0
    for reservation in unsupported().filter(pk__in=reservations.values("pk")).select_related("offer"):
        with transaction.atomic():
            offer = lock_offer(reservation.offer)
            if unsupported().filter(pk=reservation.pk).exists():
                settle_reward(offer, is_earned=is_earned)
                decided += 1
    return decided
