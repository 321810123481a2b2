"""Reputation moves only on somebody else's evidence, and once for each answer."""

from collections.abc import Iterable

from django.db import connection

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.tasks import settle_reward
from flagfix.core.people.models import Volunteer, evidence_kept
from flagfix.core.problems.models import Problem


def lock_witnesses(problems: Iterable[Problem], also: int | None = None) -> None:
    """Locks the volunteers whom a verdict on these problems may judge, and the volunteer `also`.

    Call it before anything that moves a reward, since volunteers are locked before the campaign's account.
    """
    if connection.features.has_select_for_update:
        done = Offer.objects.filter(task__problem__in=list(problems), state=Offer.State.DONE)
        witnesses = Volunteer.objects.filter(pk__in=[*done.values_list("volunteer", flat=True), also])
        list(witnesses.select_for_update(no_key=True).order_by("pk").values_list("pk"))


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
        settle_reward(offer, is_earned=right)


def _add_evidence(volunteer_id: int, right: bool) -> None:
    now = clock.now()
    for volunteer in Volunteer.objects.select_for_update(no_key=True).filter(pk=volunteer_id):
        kept = evidence_kept(volunteer.judged_at, now)
        volunteer.right = volunteer.right * kept + right
        volunteer.wrong = volunteer.wrong * kept + (not right)
        volunteer.judged_at = now
        volunteer.save(update_fields=["right", "wrong", "judged_at"])
