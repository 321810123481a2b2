"""How the staff pages grow from a thousand problems to many, as a coordinator sees them.

    python benchmarks/staff_pages.py [--problems N] [--database-url URL]

Without a URL it uses a scratch SQLite file. A URL must name an empty database.
"""

import argparse
import os
import tempfile
import time
from datetime import timedelta
from typing import Any

import django
import numpy as np
from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from flagfix.geo.cells import cell_of, coarsen

PAGES = {
    "Dashboard": "/admin/",
    "Dashboard, all time": "/admin/?days=all",
    "Problems": "/admin/problems/problem/",
    "Problems that need staff": "/admin/problems/problem/?needs=staff",
    "Search with no match": "/admin/problems/problem/?q=zeppelin",
    "One problem": "/admin/problems/problem/1/change/",
    "Volunteers": "/admin/people/volunteer/",
    "People": "/admin/people/person/",
    "Campaigns": "/admin/campaigns/campaign/",
    "Ledger": "/admin/rewards/entry/",
    "Owed": "/admin/rewards/entry/owed/",
}
STATES = [("fixed", "")] * 7 + [("flagged", "overdue"), ("referred", "referred"), ("rejected", "")]
FEW, PROBLEMS_A_VOLUNTEER, REPEATS = 1000, 20, 3


def create(label: str, rows: list[dict[str, Any]]) -> list[Any]:
    model = apps.get_model(label)
    return model.objects.bulk_create([model(**row) for row in rows], batch_size=2000)


def fill(count: int) -> None:
    """Each problem has a task and two offers, and every tenth an unpaid reward."""
    dice, now = np.random.default_rng(count), timezone.now()
    own = {"campaign_id": apps.get_model("campaigns.Campaign").objects.get().pk}
    places = [
        {"lat": lat, "lon": lon, "cell": cell_of(lat, lon), **own}
        for lat, lon in dice.normal((40.736, -73.991), (0.05, 0.06), (count, 2)).tolist()
    ]
    people = create("people.Person", [{} for _ in range(count // PROBLEMS_A_VOLUNTEER)])
    homes = [
        dict(zip(("home_lat", "home_lon"), coarsen(p["lat"], p["lon"]), strict=True))
        for p in places[: len(people)]
    ]
    create(
        "people.Volunteer",
        [{"person": p, **at, **home} for p, at, home in zip(people, places, homes, strict=False)],
    )
    rows = []
    for number, place in enumerate(places):
        created, (status, attention) = (
            now - timedelta(days=dice.uniform(3, 1000)),
            STATES[number % len(STATES)],
        )
        ended = created + timedelta(days=2) if status == "fixed" else None
        story = {
            "status": status,
            "attention": attention,
            "created_at": created,
            "verified_at": ended,
            "closed_at": ended,
        }
        about = {
            "category_id": 1,
            "description": "Bags by the gate " * 5,
            "reporter": people[number % len(people)],
        }
        rows.append(place | story | about)
    done = {"kind": "verify", "state": "done", "deadline": now}
    problems = create("problems.Problem", rows)
    tasks = create(
        "dispatch.Task", [{"problem": p, **at, **done} for p, at in zip(problems, places, strict=True)]
    )
    ended = {"state": "declined", "expires_at": now}
    offers = create(
        "dispatch.Offer",
        [
            {
                "task_id": task.pk,
                "volunteer_id": people[who].pk,
                "created_at": task.problem.created_at,
                **ended,
            }
            for task in tasks
            for who in dice.integers(len(people), size=2)
        ],
    )
    earned = {"kind": "earned", "amount": 2, "unit": "EUR", **own}
    create("rewards.Entry", [{"offer": o, "volunteer_id": o.volunteer_id, **earned} for o in offers[::20]])
    if connection.vendor == "postgresql":  # As autovacuum would. Nothing does it for SQLite.
        connection.cursor().execute("VACUUM ANALYZE")


def measure(client: Client, path: str) -> tuple[float, int]:
    """The quickest time in milliseconds, and the number of queries. SQLite's is CPU time."""
    timer, times = time.process_time if connection.vendor == "sqlite" else time.perf_counter, []
    for _ in range(REPEATS):
        with CaptureQueriesContext(connection) as queries:
            start = timer()
            assert client.get(path).status_code == 200, path
            times.append(timer() - start)
    return min(times) * 1000, len(queries)


def coordinator() -> Client:
    if apps.get_model("problems.Problem").objects.exists():
        raise SystemExit("That database has problems in it. Give an empty one.")
    user = apps.get_model("auth.User").objects.create_user("coordinator", is_staff=True)
    campaigns = apps.get_model("campaigns.Campaign").objects
    campaigns.update(reward_unit="EUR")
    user.campaigns.set(campaigns.all())
    client = Client(headers={"host": "localhost"})
    client.force_login(user)
    return client


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=100_000)
    parser.add_argument("--database-url", default="")
    options = parser.parse_args()
    if options.problems <= 2 * FEW:
        parser.error(f"--problems must be above {2 * FEW}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            FLAGFIX_DATA_DIR=folder, FLAGFIX_ENV_FILE=os.devnull, DATABASE_URL=options.database_url
        )
        os.environ["DJANGO_SETTINGS_MODULE"] = "flagfix.settings"
        django.setup()
        call_command("migrate", verbosity=0)
        client = coordinator()
        fill(FEW)
        few = {name: measure(client, path) for name, path in PAGES.items()}
        fill(options.problems - FEW)
        print(f"{connection.vendor}: {FEW:,} problems, then {options.problems:,}")
        for name, path in PAGES.items():
            (before, queries_before), (after, queries) = few[name], measure(client, path)
            times = f"{before:6.0f} ms{after:6.0f} ms  x{after / before:<5.1f}"
            print(f"{name:26}{times} queries {queries_before}, {queries}", flush=True)


if __name__ == "__main__":
    main()
