"""Which campaign a place belongs to, and who may change that."""

import math
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from shapely.geometry import shape

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.geo import areas
from flagfix.geo.coordinates import is_on_earth
from flagfix.lib.errors import Refused

EVERYWHERE = shapely.box(-180, -90, 180, 90)
ROUNDING_DEGREES = 1e-6  # An overlap thinner than about 20 cm comes from rounded coordinates.


def precedence(campaign: Campaign) -> tuple[float, float]:
    """A sort key. Where campaigns overlap, the smallest area wins, then the newest."""
    return math.inf if campaign.area_km2 is None else campaign.area_km2, -(campaign.pk or math.inf)


def campaigns_at(lat: float, lon: float, category: Category | None = None) -> list[Campaign]:
    """The running repair campaigns there, the one that wins first."""
    campaigns = Campaign.objects.filter(kind=Campaign.Kind.REPAIR, active=True).defer("area")
    if category:
        campaigns = campaigns.filter(Q(categories=category) | Q(categories=None))
    now = clock.now()
    ordered = sorted(campaigns, key=precedence)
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


def covers_each(campaign: Campaign, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    return shapely.intersects_xy(_outline(campaign), lon, lat)


def check_area(
    user: Any, campaign: Campaign, area: dict[str, Any] | None, categories: Iterable[Category]
) -> None:
    """Refuses a coordinator's new area or categories if they would take from somebody else's campaign.

    New flags and volunteers go to the campaign that wins a place, and their details with them. Dates and
    the switch play no part, since coordinators change those freely. `campaign` may be unsaved.
    """
    if user.is_superuser or campaign.kind != Campaign.Kind.REPAIR:
        return
    repairs = Campaign.objects.filter(kind=Campaign.Kind.REPAIR).defer("area").prefetch_related("categories")
    own = list(repairs.filter(coordinators=user))
    if not area and not any(each.pk == campaign.pk and each.area_km2 is None for each in own):
        raise Refused("everywhere", "Draw or upload an area. Only an administrator may cover everywhere.")
    rank = precedence(Campaign(pk=campaign.pk, area_km2=areas.square_km(area) if area else None))
    outline, wanted = (shape(area) if area else EVERYWHERE), set(categories)
    for other in repairs.exclude(coordinators=user):
        if rank < precedence(other) and _is_somebodys(other):
            taken = (outline & _outline(other)) - _won_from(other, own, wanted)
            if not (taken := taken.buffer(-ROUNDING_DEGREES)).is_empty:
                spot = taken.representative_point()
                raise Refused(
                    "taken",
                    f"This would take flags or volunteers from somebody else's campaign, as at "
                    f"{spot.y:.4f}, {spot.x:.4f}. Leave their area out, or ask an administrator to save it.",
                )


def _is_somebodys(campaign: Campaign) -> bool:
    """A new site's `default` is nobody's until it gets an area, a coordinator or a problem."""
    return campaign.area_km2 is not None or campaign.coordinators.exists() or campaign.problems.exists()


def _won_from(other: Campaign, own: list[Campaign], wanted: set[Category]) -> shapely.Geometry:
    """Where one of `own` already wins over `other`, in every wanted category that `other` takes."""
    theirs = set(other.categories.all())
    at_stake = (wanted & theirs) if wanted and theirs else (wanted or theirs or None)  # None: all of them.

    def wins(each: Campaign) -> bool:
        handled = set(each.categories.all())
        takes_them = not handled or (at_stake is not None and at_stake <= handled)
        return takes_them and precedence(each) < precedence(other)

    return shapely.union_all([_outline(each) for each in own if wins(each)])


def _outline(campaign: Campaign) -> shapely.Geometry:
    return EVERYWHERE if campaign.area_km2 is None else _geometry(campaign.pk, campaign.updated_at)


@lru_cache(maxsize=256)
def _geometry(campaign_id: int, version: datetime) -> shapely.Geometry:
    return areas.prepare(Campaign.objects.values_list("area", flat=True).get(pk=campaign_id) or {})
