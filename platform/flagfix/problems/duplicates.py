from flagfix.campaigns.models import Category
from flagfix.geo.nearby import within
from flagfix.problems.models import OPEN, Problem


def likely_duplicates(
    category: Category, lat: float, lon: float, limit: int = 1, *, unpublished: bool = False
) -> list[Problem]:
    """Open problems of the kind close by, nearest first, each with its distance as `km`.

    Only staff may see those that are `unpublished`.
    """
    alike = Problem.objects.filter(category=category, status__in=OPEN)
    alike = alike if unpublished else alike.filter(published=True)
    return list(within(alike, lat, lon, category.duplicate_metres / 1000)[:limit])
