"""Which volunteers a member of staff decides about, and how each stands with them."""

from datetime import timedelta

import numpy as np
from django.db.models import Exists, OuterRef, Q, QuerySet

from assign.distance import unit_vectors
from flagfix import clock
from flagfix.campaigns.coverage import covers_each
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Standing, Volunteer
from flagfix.core.people.standing import approved_in, not_stopped
from flagfix.staff.activity import NEVER_JOINED
from flagfix.work.places.planning import nearest_of

RECENT_WORK = timedelta(days=30)
MOST_TASKS = 1000
MOST_WAITING = 2000  # From other campaigns, for each campaign. The rest follow as these are decided.


def concerning(campaigns: QuerySet[Campaign], waiting: Q) -> Q:
    """A condition on volunteers: these campaigns list them, had work from them, or decide about them."""
    ids = campaigns.values("pk")
    at_work = Offer.objects.filter(task__campaign__in=ids, accepted_at__isnull=False).values("volunteer")
    decided = Standing.objects.filter(campaign__in=ids).values("volunteer")
    return Q(campaign__in=ids) | Q(pk__in=at_work) | Q(pk__in=decided) | waiting


def decided_in(campaigns: QuerySet[Campaign], decision: str) -> Q:
    """A condition on volunteers: `approved` or `suspended` everywhere, or in one of these campaigns."""
    standings = Standing.objects.filter(volunteer=OuterRef("pk"), campaign__in=campaigns.values("pk"))
    return Q(**{decision: True}) | Q(Exists(standings.filter(**{decision: True})))


def awaiting_approval(campaigns: QuerySet[Campaign]) -> Q:
    """A condition on volunteers: one of these campaigns would ask them, if only it had approved them."""
    waiting = Q(pk=None)
    for campaign in campaigns.filter(approve_volunteers=True):
        unapproved = not_stopped(campaign).filter(~approved_in(campaign), ~NEVER_JOINED)
        waiting |= Q(pk__in=unapproved.filter(campaign=campaign).values("pk"))
        if campaign.active:
            waiting |= Q(pk__in=_living_near(campaign, unapproved.exclude(campaign=campaign)))
    return waiting


def _living_near(campaign: Campaign, volunteers: QuerySet[Volunteer]) -> list[int]:
    """Those whose home is in its area, or has its recent work within their radius.

    Their last position plays no part, or the list would tell staff where they are.
    """
    homes = list(volunteers.order_by("pk").values_list("pk", "home_lat", "home_lon", "radius_km"))
    if not homes:
        return []
    ids, lat, lon, radius_km = np.array(homes).T
    is_near = covers_each(campaign, lat, lon) & (campaign.area_km2 is not None)
    recent = campaign.tasks.filter(Q(state=Task.State.OPEN) | Q(created_at__gt=clock.now() - RECENT_WORK))
    if work := list(recent.order_by("-pk").values_list("lat", "lon")[:MOST_TASKS]):
        _, km = nearest_of(unit_vectors(*np.array(work).T), unit_vectors(lat, lon))
        is_near |= km <= radius_km
    return ids[is_near].astype(int).tolist()[:MOST_WAITING]
