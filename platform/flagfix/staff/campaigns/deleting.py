"""Deletes a campaign that was made by mistake. One with a history is switched off instead."""

from django.db import transaction
from django.db.models import Q

from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.lib.errors import Refused
from flagfix.work.places.groups import lock_tasks, withdraw_groups
from flagfix.work.places.models import Schedule


def has_history(campaign: Campaign) -> bool:
    """Whether it has had a problem, an answer, or a stop that was done or skipped."""
    answered = Q(state=Offer.State.DONE) | ~Q(answer="")
    return campaign.problems.exists() or Offer.objects.filter(answered, task__campaign=campaign).exists()


@transaction.atomic
def delete_campaign(campaign: Campaign) -> None:
    """Volunteers who hold one of its offers see it withdrawn."""
    # The schedule's lock stops new tasks, and the tasks' locks stop new offers and answers.
    list(Schedule.objects.filter(pk=campaign.pk).select_for_update(no_key=True))
    lock_tasks(campaign.tasks.values_list("pk", flat=True))
    if has_history(campaign):
        raise Refused("stale", f"“{campaign}” has just had its first result, so it was not deleted.")
    withdraw_groups(Offer.objects.filter(task__campaign=campaign), states=Offer.LIVE)
    campaign.entries.all().delete()  # With no answer, these are only rewards that were held and released.
    campaign.tasks.all().delete()
    campaign.delete()
