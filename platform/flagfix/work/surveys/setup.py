"""Makes or changes a survey."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.work.places.groups import withdraw_groups
from flagfix.work.places.listing import set_places
from flagfix.work.places.models import Place
from flagfix.work.surveys.models import Survey

WORDING = ("question", "answer_kind", "choices")


@transaction.atomic
def save_survey(
    campaign: Campaign,
    places: Iterable[Place],
    *,
    open_hours: int = 24,
    repeat_hours: int | None = None,
    **settings: Any,
) -> Survey:
    """`settings` are fields of Survey. Rewording takes back the questions that are out."""
    campaign.kind = Campaign.Kind.SURVEY
    campaign.save()
    set_places(campaign, places, open_hours=open_hours, repeat_hours=repeat_hours)
    old = Survey.objects.filter(pk=campaign.pk).first()
    if old and any(getattr(old, name) != settings[name] for name in WORDING if name in settings):
        withdraw_groups(Offer.objects.filter(task__campaign=campaign))
    survey, _ = Survey.objects.update_or_create(
        campaign=campaign, defaults=settings | {"due_at": clock.now()}
    )
    return survey
