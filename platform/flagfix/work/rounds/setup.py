"""Makes or changes a round."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.work.places.listing import set_places
from flagfix.work.places.models import Place
from flagfix.work.rounds.models import Round


@transaction.atomic
def save_round(
    campaign: Campaign,
    spots: Iterable[Place],
    *,
    open_hours: int = 168,
    repeat_hours: int | None = None,
    **settings: Any,
) -> Round:
    """`settings` are fields of Round."""
    campaign.kind = Campaign.Kind.ROUND
    campaign.save()
    set_places(campaign, spots, open_hours=open_hours, repeat_hours=repeat_hours)
    return Round.objects.update_or_create(campaign=campaign, defaults=settings | {"due_at": clock.now()})[0]
