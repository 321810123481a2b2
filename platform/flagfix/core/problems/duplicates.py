from flagfix.campaigns.models import Category
from flagfix.core.problems.models import OPEN, Problem
from flagfix.geo.nearby import within


def likely_duplicates(
    category: Category, lat: float, lon: float, limit: int = 1, *, unpublished: bool = False
) -> list[Problem]:
    """Open problems of the kind close by, nearest first, each with its distance as `km`.

    Only staff may see those that are `unpublished`.
    """
    alike = Problem.objects.filter(category=category, status__in=OPEN)
    alike = alike if unpublished else alike.filter(published=True)
    return list(within(alike, lat, lon, category.duplicate_metres / 1000)[:limit])
