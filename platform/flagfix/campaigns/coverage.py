"""Which campaign a place belongs to."""

from datetime import datetime
from functools import lru_cache

import shapely
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.errors import Refused
from flagfix.geo import areas
from flagfix.geo.coordinates import is_on_earth


def campaigns_at(lat: float, lon: float, category: Category | None = None) -> list[Campaign]:
    """The running repair campaigns there. Where they overlap, the smallest area wins, then the newest."""
    campaigns = Campaign.objects.filter(kind=Campaign.Kind.REPAIR, active=True).defer("area")
    if category:
        campaigns = campaigns.filter(Q(categories=category) | Q(categories=None))
    now = clock.now()
    ordered = campaigns.order_by(F("area_km2").asc(nulls_last=True), "-id")
    return [campaign for campaign in ordered if campaign.is_running(now) and covers(campaign, lat, lon)]


def campaign_for(lat: float, lon: float, category: Category | None = None) -> Campaign:
    """Refuses a place that no campaign covers, with a hint when its coordinates look swapped."""
    if is_on_earth(lat, lon) and (found := campaigns_at(lat, lon, category)):
        return found[0]
    if is_on_earth(lon, lat) and campaigns_at(lon, lat, category):
        raise Refused(
            "swapped",
            _(
                "That place is outside our area. "
                "Its latitude and longitude look swapped: latitude comes first."
            ),
        )
    if not is_on_earth(lat, lon):
        raise Refused("off_earth", _("Latitude runs from -90 to 90, and longitude from -180 to 180."))
    if category and campaigns_at(lat, lon):
        raise Refused(
            "category_not_covered", _("Sorry, we do not handle this kind of problem at that place.")
        )
    raise Refused("outside", _("Sorry, that place is outside the area that we look after."))


def categories_at(lat: float, lon: float) -> list[Category]:
    campaigns = Campaign.objects.filter(pk__in=[campaign.pk for campaign in campaigns_at(lat, lon)])
    handled = set(campaigns.values_list("categories", flat=True))
    return [each for each in Category.objects.filter(active=True) if None in handled or each.pk in handled]


def covers(campaign: Campaign, lat: float, lon: float) -> bool:
    return campaign.area_km2 is None or areas.holds(_geometry(campaign.pk, campaign.updated_at), lat, lon)


@lru_cache(maxsize=256)
def _geometry(campaign_id: int, version: datetime) -> shapely.Geometry:
    return areas.prepare(Campaign.objects.values_list("area", flat=True).get(pk=campaign_id) or {})
