"""The dashboard's figures. Each takes a fixed number of queries, on rows that the caller has scoped."""

from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from statistics import median
from typing import Any

from django.db.models import Case, Count, Func, IntegerField, OuterRef, Q, QuerySet, Subquery, Sum, When

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Attention, Problem, Status
from flagfix.core.rewards.models import Entry
from flagfix.work.places.counting import once_each

SAMPLE = 1000  # Times and offers per fix come from this many of the latest problems.
URGENT_SHOWN = 8
LOAD_BANDS: tuple[tuple[int, int | None], ...] = ((1, 2), (3, 5), (6, 10), (11, 20), (21, 50), (51, None))
BURN_DAYS = 7
WEEK, WEEKS_SHOWN = timedelta(weeks=1), 8
CENT = Decimal("0.01")


def count_of(rows: QuerySet[Any]) -> Subquery:
    """For `annotate`: how many of `rows` there are. Joins would multiply several such counts."""
    return Subquery(rows.order_by().values(count=Func("pk", function="COUNT")), output_field=IntegerField())


def offers_in(campaigns: QuerySet[Campaign]) -> QuerySet[Offer]:
    """For finding a few of the campaigns' offers. With a join, SQLite would start from all of their tasks."""
    campaign = Subquery(Task.objects.filter(pk=OuterRef("task")).values("campaign"))
    return Offer.objects.alias(campaign=campaign).filter(campaign__in=campaigns.values("pk"))


def needing_staff(problems: QuerySet[Problem]) -> dict[str, int]:
    counts = problems.filter(attention__in=Attention.values).values_list("attention").annotate(Count("pk"))
    return dict(counts)


def most_urgent(problems: QuerySet[Problem]) -> list[Problem]:
    """In the order of `Attention`, the oldest first. A referral waits for the city, so it is left out."""
    reasons = [reason for reason in Attention if reason != Attention.REFERRED]
    rank = Case(*(When(attention=reason, then=place) for place, reason in enumerate(reasons)))
    urgent = problems.filter(attention__in=reasons).select_related("category")
    return list(urgent.order_by(rank, "created_at")[:URGENT_SHOWN])


def funnel(problems: QuerySet[Problem]) -> dict[str, int]:
    past_verifying = Q(verified_at__isnull=False) | Q(
        status__in=[Status.VERIFIED, Status.FIXED, Status.REOPENED]
    )
    by_status = {
        status.value: Count("pk", filter=Q(status=status))
        for status in (Status.FIXED, Status.REFERRED, Status.REJECTED, Status.DUPLICATE)
    }
    return problems.aggregate(flagged=Count("pk"), verified=Count("pk", filter=past_verifying), **by_status)


def median_wait(problems: QuerySet[Problem], until: str) -> timedelta | None:
    """From the flag to the time in the column `until`."""
    latest = problems.filter(**{f"{until}__isnull": False}).order_by("-created_at")[:SAMPLE]
    waits = [(end - start).total_seconds() for start, end in latest.values_list("created_at", until)]
    return timedelta(seconds=max(median(waits), 0)) if waits else None


def offers_per_fix(fixed: QuerySet[Problem]) -> float | None:
    """Among the fixed problems that anybody was asked about."""
    latest = fixed.order_by("-created_at").values("pk")[:SAMPLE]
    counts = Offer.objects.filter(task__problem__in=latest).aggregate(
        offers=Count("pk"), fixes=Count("task__problem", distinct=True)
    )
    return counts["offers"] / counts["fixes"] if counts["fixes"] else None


def load(offers: QuerySet[Offer]) -> dict[str, Any]:
    """How the interruptions are shared among those who were asked."""
    asked = offers.filter(counted=True, volunteer__isnull=False).order_by().values_list("volunteer")
    counts = sorted((count for _, count in asked.annotate(Count("pk"))), reverse=True)
    bands = Counter(next(band for band in LOAD_BANDS if count <= (band[1] or count)) for count in counts)
    busiest = counts[: -(-len(counts) // 10)]
    return {
        "asked": len(counts),
        "offers": sum(counts),
        "most": max(counts, default=0),
        "busiest_percent": round(100 * sum(busiest) / sum(counts)) if counts else 0,
        "bands": [(f"{low}–{high}" if high else f"{low}+", bands[low, high]) for low, high in LOAD_BANDS],
    }


def interruptions(campaigns: QuerySet[Campaign]) -> list[dict[str, Any]]:
    """For each stretch of seven days up to now, the latest first. Empty if nothing happened in any."""
    now = clock.now()
    starts = [now - WEEK * (back + 1) for back in range(WEEKS_SHOWN)]
    # Naming every volunteer lets the database use the index of their recent offers.
    recent = Q(volunteer__in=Volunteer.objects.values("pk"), created_at__gt=starts[-1])
    recent |= Q(volunteer=None, created_at__gt=starts[-1])
    week = Case(*(When(created_at__gt=start, then=back) for back, start in enumerate(starts)))
    counts = (offers_in(campaigns).filter(recent).order_by().values(back=week)).annotate(
        offers=Count("pk", filter=Q(counted=True)),
        asked=Count("volunteer", filter=Q(counted=True), distinct=True),
        done=Count("pk", filter=once_each(Q(state=Offer.State.DONE))),
    )
    found: dict[int, Any] = {row["back"]: row for row in counts}
    most = max((row["offers"] for row in found.values()), default=0) or 1
    weeks = [
        found.get(back, {"offers": 0, "asked": 0, "done": 0}) | {"until": now - WEEK * back}
        for back in range(max(found, default=-1) + 1)
    ]
    return [
        row | {"each": row["offers"] / (row["asked"] or 1), "percent": round(100 * row["offers"] / most)}
        for row in weeks
    ]


def budgets(campaigns: QuerySet[Campaign]) -> list[dict[str, Any]]:
    rewarded = campaigns.exclude(reward_unit="")
    week_ago = clock.now() - timedelta(days=BURN_DAYS)
    earnings = Entry.objects.filter(kind=Entry.Kind.EARNED, campaign__in=rewarded.values("pk"))
    sums = earnings.values_list("campaign").annotate(
        earned=Sum("amount"), lately=Sum("amount", filter=Q(created_at__gte=week_ago), default=0)
    )
    earned = {campaign: (total.quantize(CENT), lately.quantize(CENT)) for campaign, total, lately in sums}
    rows = rewarded.values("pk", "name", "reward_unit", "total_budget", "account__committed")
    return [_budget(row, *earned.get(row["pk"], (Decimal(0), Decimal(0)))) for row in rows]


def _budget(campaign: Any, earned: Decimal, lately: Decimal) -> dict[str, Any]:
    total, committed = campaign["total_budget"], campaign["account__committed"] or Decimal(0)
    left = None if total is None else max(total - committed, Decimal(0))
    whole = max(total or 0, committed) or 1
    return {
        "name": campaign["name"],
        "unit": campaign["reward_unit"],
        "total": total,
        "earned": earned,
        "reserved": committed - earned,
        "left": left,
        "lately": lately,
        "days_left": int(left * BURN_DAYS / lately) if left and lately else None,
        "earned_percent": round(100 * earned / whole),
        "reserved_percent": round(100 * (committed - earned) / whole),
    }


def since(rows: QuerySet[Any], moment: datetime | None) -> QuerySet[Any]:
    return rows.filter(created_at__gte=moment) if moment else rows
