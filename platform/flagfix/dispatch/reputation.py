"""Reputation moves only on somebody else's evidence, and once for each answer."""

from collections.abc import Iterable

from flagfix import clock
from flagfix.dispatch.models import Offer
from flagfix.people.models import Volunteer, evidence_kept
from flagfix.rewards import ledger


def judge(judgements: Iterable[tuple[Offer, bool]]) -> None:
    """Each is a finished offer and whether it proved right. A reward that waited for this is settled."""
    judged = sorted(judgements, key=lambda judgement: judgement[0].volunteer_id or 0)
    for offer, right in judged:
        if (
            Offer.objects.filter(pk=offer.pk, proved_right=None).update(proved_right=right)
            and offer.volunteer_id
        ):
            _add_evidence(offer.volunteer_id, right)
    for offer, right in judged:  # A second pass, since volunteers are locked before the account.
        if offer.reward:
            (ledger.earn if right else ledger.release)(offer.pk)


def _add_evidence(volunteer_id: int, right: bool) -> None:
    now = clock.now()
    for volunteer in Volunteer.objects.select_for_update(no_key=True).filter(pk=volunteer_id):
        kept = evidence_kept(volunteer.judged_at, now)
        volunteer.right = volunteer.right * kept + right
        volunteer.wrong = volunteer.wrong * kept + (not right)
        volunteer.judged_at = now
        volunteer.save(update_fields=["right", "wrong", "judged_at"])
