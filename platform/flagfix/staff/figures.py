"""The dashboard's figures. Each takes a fixed number of queries, on rows that the caller has scoped."""

from collections import Counter
from datetime import datetime, timedelta
from decimal import Decimal
from statistics import median
from typing import Any

from django.db.models import Case, Count, Func, IntegerField, Q, QuerySet, Subquery, Sum, When

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.problems.models import Attention, Problem, Status
from flagfix.core.rewards.models import Entry

SAMPLE = 1000  # Times and offers per fix come from this many of the latest problems.
URGENT_SHOWN = 8
LOAD_BANDS: tuple[tuple[int, int | None], ...] = ((1, 2), (3, 5), (6, 10), (11, 20), (21, 50), (51, None))
BURN_DAYS = 7
CENT = Decimal("0.01")


def count_of(rows: QuerySet[Any]) -> Subquery:
    """For `annotate`: how many of `rows` there are. Joins would multiply several such counts."""
    return Subquery(rows.order_by().values(count=Func("pk", function="COUNT")), output_field=IntegerField())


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
