"""Describes volunteers to `assign.rules`, which builds a policy's table from them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Count, Q

import assign
from assign import rules
from assign.week import Moment
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.models import Trip, Volunteer, evidence_kept
from flagfix.lib.queries import as_one_value

DAY = timedelta(hours=24)


class Candidate(NamedTuple):
    """The columns of a volunteer that dispatch reads."""

    pk: int
    lat: float
    lon: float
    radius_km: float
    offers_per_day: int
    quiet_from: int
    quiet_until: int
    free_hours: str
    right: float
    wrong: float
    judged_at: datetime | None

    @classmethod
    def of(cls, volunteer: Volunteer) -> "Candidate":
        return cls._make(getattr(volunteer, name) for name in cls._fields)


def moment_in(campaign: Campaign, now: datetime) -> Moment:
    local = now.astimezone(campaign.zone)
    return Moment(local.weekday(), local.hour + local.minute / 60)


def loads(volunteer_ids: Iterable[int], now: datetime) -> dict[int, rules.Load]:
    """By id, for those who have been interrupted in the last 24 hours."""
    lately = Q(created_at__gt=now - timedelta(seconds=rules.SPACING))
    offers = Offer.objects.filter(
        volunteer__in=as_one_value(volunteer_ids), counted=True, created_at__gt=now - DAY
    )
    counts = (
        offers.order_by()
        .values_list("volunteer")
        .annotate(
            today=Count("pk"),
            lately=Count("pk", filter=lately),
            untaken=Count("pk", filter=lately & Q(accepted_at=None)),
        )
    )
    return {pk: rules.Load(*load) for pk, *load in counts}


def roster_of(candidates: Iterable[Candidate], now: datetime, trips: Iterable[Trip] = ()) -> rules.Roster:
    """There is at least one candidate."""
    column = Candidate._make(zip(*sorted(candidates), strict=True))._asdict()
    rows = {pk: row for row, pk in enumerate(column["pk"])}
    load = np.zeros((len(rules.Load._fields), len(rows)), int)
    for pk, theirs in loads(rows, now).items():
        load[:, rows[pk]] = theirs
    kept = np.array([evidence_kept(moment, now) for moment in column["judged_at"]])
    plain = ("lat", "lon", "radius_km", "offers_per_day", "quiet_from", "quiet_until")
    return rules.Roster(
        id=np.array(column["pk"]),
        **{name: np.array(column[name]) for name in plain},
        reputation=assign.beta_reputation(kept * column["right"], kept * column["wrong"]),
        free_hours=column["free_hours"],
        load=rules.Load(*load),
        trips={
            rows[trip.pk]: rules.Trip(trip.from_lat, trip.from_lon, trip.to_lat, trip.to_lon, trip.hours)
            for trip in trips
            if trip.pk in rows
        },
    )
