"""When the answers to a verify task are enough, by the campaign's rule."""

from typing import NamedTuple

import assign
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer

# The answers to a task: to verify, to fix, and to check a fix.
THERE, NOT_THERE = "there", "not_there"
FIXED, NEEDS_CITY = "fixed", "needs_city"
LOOKS_GOOD, STILL_THERE = "looks_good", "still_there"


class Tally(NamedTuple):
    #: Whether the problem is there. None while more answers are needed.
    verdict: bool | None
    more_answers: int = 0


def first_slots(campaign: Campaign) -> int:
    return tally(campaign, []).more_answers


def tally(campaign: Campaign, answered: list[Offer]) -> Tally:
    votes = [offer.answer == THERE for offer in answered]
    if campaign.family == "budget" or campaign.verdict == Campaign.Verdict.ONE:
        verdict = assign.majority(votes) if votes else None
        return Tally(verdict, int(verdict is None))
    if campaign.verdict == Campaign.Verdict.MAJORITY:
        # Only as many are asked as could settle it by agreeing.
        short = campaign.verdict_size // 2 + 1 - max(sum(votes), len(votes) - sum(votes))
        return Tally(None, short) if short > 0 else Tally(bool(assign.majority(votes)))
    if not votes:
        return Tally(None, 1)
    weighing = assign.weigh(
        votes, [offer.volunteer.reputation if offer.volunteer else 0.5 for offer in answered]
    )
    is_decided = weighing.sure or (len(votes) >= campaign.verdict_size and weighing.confidence > 0.5)
    return Tally(weighing.verdict) if is_decided or len(votes) > campaign.verdict_size else Tally(None, 1)


def borne_out_by_others(answered: list[Offer], verdict: bool) -> list[tuple[Offer, bool]]:
    """Judges each answer that the verdict did not depend on."""
    return [
        (offer, (offer.answer == THERE) == verdict)
        for offer in answered
        if (others := [other.answer == THERE for other in answered if other is not offer])
        and assign.majority(others) == verdict
    ]
