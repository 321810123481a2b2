from flagfix.campaigns.models import Category
from flagfix.geo.nearby import within
from flagfix.problems.models import OPEN, Problem


def likely_duplicates(category: Category, lat: float, lon: float, limit: int = 1) -> list[Problem]:
    """Open, published problems of the kind close by, nearest first, each with its distance as `km`."""
    alike = Problem.objects.filter(category=category, status__in=OPEN, published=True)
    return list(within(alike, lat, lon, category.duplicate_metres / 1000)[:limit])
