"""How much has been flagged and fixed. Rejected problems and duplicates are not counted."""

from datetime import timedelta

from django.db.models import Count, F, Q
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.people.standing import not_stopped
from flagfix.core.problems.models import OPEN, Status
from flagfix.web.pages import show
from flagfix.web.search import public_problems

LATELY = timedelta(days=30)
COUNTS = {"open": Count("id", filter=Q(status__in=OPEN)), "fixed": Count("id", filter=Q(status=Status.FIXED))}


def overall() -> dict[str, int]:
    lately = Count("id", filter=Q(status=Status.FIXED, closed_at__gte=clock.now() - LATELY))
    return public_problems().aggregate(**COUNTS, fixed_lately=lately)


@require_safe
def totals(request: HttpRequest) -> HttpResponse:
    counted = {row["category"]: row for row in public_problems().values("category").annotate(**COUNTS)}
    rows = [
        {**row, "category": category, "all": row["open"] + row["fixed"]}
        for category in Category.objects.all()
        if (row := counted.get(category.pk)) and row["open"] + row["fixed"]
    ]
    context = {
        "totals": overall(),
        "rows": sorted(rows, key=lambda row: -row["all"]),
        "time_to_fix": _median_time_to_fix(list(counted)),
        "volunteers": not_stopped().count(),
        "section": "totals",
    }
    return show(request, "totals", context)


def _median_time_to_fix(categories: list[int]) -> timedelta | None:
    """Of the fixes made lately."""
    fixed = public_problems().filter(category__in=categories, status=Status.FIXED)  # Leads into the index.
    fixed = fixed.filter(closed_at__gte=clock.now() - LATELY, created_at__lte=F("closed_at"))
    times = sorted(end - start for start, end in fixed.values_list("created_at", "closed_at") if end)
    return (times[len(times) // 2] + times[(len(times) - 1) // 2]) / 2 if times else None
