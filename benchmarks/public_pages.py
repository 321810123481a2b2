"""How long the map and list take with many problems, against sending every position to the browser.

    python benchmarks/public_pages.py [--problems N] [--database-url URL]

Without a URL it uses a scratch SQLite file. A URL must name an empty database.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta

import django
import numpy as np
from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.utils import timezone

from flagfix.geo.cells import cell_of

CITY = "box=40.55,-74.25,40.92,-73.72"
STREET = "box=40.730,-74.000,40.742,-73.982"
PAGES = {
    "Home page": "/",
    "Map of the whole city": f"/problems/markers/?zoom=11&{CITY}",
    "Map of a few streets": f"/problems/markers/?zoom=16&{STREET}",
    "Map of one category": f"/problems/markers/?zoom=11&category=litter&status=open&{CITY}",
    "List of the whole city": f"/problems/list/?{CITY}",
    "List of a few streets": f"/problems/list/?{STREET}",
    "List, last page": "/problems/list/?page=1000000",
    "Search for two words": "/problems/list/?q=mattress+gate",
    "Search with no match": "/problems/list/?q=zeppelin",
    "Totals": "/totals/",
}
WORDS = ("bags", "mattress", "glass", "gate", "school", "corner", "deep", "hole", "lamp", "wall", "by", "the")
STATUSES = ["fixed"] * 6 + ["flagged", "verified", "referred", "rejected"]
REPEATS = 7


def fill(count: int) -> None:
    problem, dice, now = apps.get_model("problems.Problem"), np.random.default_rng(1), timezone.now()
    if problem.objects.exists():
        raise SystemExit("That database has problems in it. Give an empty one.")
    campaign = apps.get_model("campaigns.Campaign").objects.get()
    categories = list(apps.get_model("campaigns.Category").objects.all())
    rows = []
    for lat, lon in dice.normal((40.736, -73.991), (0.05, 0.06), (count, 2)).tolist():
        created, status = now - timedelta(days=dice.uniform(3, 1000)), STATUSES[dice.integers(len(STATUSES))]
        place = {"lat": lat, "lon": lon, "cell": cell_of(lat, lon), "campaign": campaign}
        times = {
            "created_at": created,
            "closed_at": created + timedelta(days=2) if status == "fixed" else None,
        }
        words = " ".join(WORDS[index] for index in dice.integers(len(WORDS), size=14))
        category = categories[dice.integers(len(categories))]
        rows.append(problem(category=category, status=status, description=words, **place, **times))
    problem.objects.bulk_create(rows, batch_size=2000)
    if connection.vendor == "postgresql":  # As autovacuum would. Nothing does it for SQLite.
        connection.cursor().execute("VACUUM ANALYZE")


def every_position() -> bytes:
    problems = apps.get_model("problems.Problem").objects.filter(published=True)
    return json.dumps(list(problems.values_list("id", "lat", "lon", "status"))).encode()


def measure(fetch: Callable[[], bytes]) -> tuple[float, int]:
    """The quickest time in milliseconds, and bytes."""
    size, times = len(fetch()), []
    for _ in range(REPEATS):
        start = time.perf_counter()
        fetch()
        times.append(time.perf_counter() - start)
    return min(times) * 1000, size


def page(path: str) -> Callable[[], bytes]:
    def fetch() -> bytes:
        response = Client(headers={"host": "localhost"}).get(path)
        assert response.status_code == 200, path
        return response.content

    return fetch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", type=int, default=100_000)
    parser.add_argument("--database-url", default="")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(
            DJANGO_SETTINGS_MODULE="flagfix.settings",
            FLAGFIX_ENV_FILE=os.devnull,
            FLAGFIX_DATA_DIR=scratch,
            DATABASE_URL=options.database_url,
        )
        django.setup()
        call_command("migrate", verbosity=0)
        fill(options.problems)
        baseline, size = measure(every_position)
        print(f"{'Every position as JSON':<24}{baseline:7.0f} ms  1.00 {size / 1000:8.1f} kB")
        for name, path in PAGES.items():
            ms, size = measure(page(path))
            print(f"{name:<24}{ms:7.0f} ms  {ms / baseline:.2f} {size / 1000:8.1f} kB")


if __name__ == "__main__":
    main()
