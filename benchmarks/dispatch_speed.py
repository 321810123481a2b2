"""What dispatching a task costs on PostGIS, beside the bare driver doing the least that it could.

    python -m benchmarks.dispatch_speed [--volunteers N] [--tasks N] [--only floor|scale|workers] [--profile]

It starts a PostGIS and a Redis of its own. Volunteers and tasks are spread evenly over 30 by 30 km.
"""

import argparse
import cProfile
import os
import pstats
import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import django
import psycopg
from django.db import connection

from bots.sandbox.server import Sandbox
from flagfix.celery import app
from tests.processes import Parts, Services, environment_for

ANYWHERE = "40.6 + random() * 0.27 AS lat, -74.1 + random() * 0.356 AS lon"
POINT = "ST_SetSRID(ST_MakePoint(%(lon)s, %(lat)s), 4326)::geography"
NEAREST = f"SELECT person_id, lat, lon FROM people_volunteer ORDER BY geog <-> {POINT} LIMIT 200"
ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--volunteers", type=int, default=100_000)
    parser.add_argument("--tasks", type=int, default=1000)
    parser.add_argument("--only", choices=["floor", "scale", "workers"])
    parser.add_argument("--profile", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Sandbox() as sandbox, Services(production=True) as services:
        os.environ.update(environment_for(folder, sandbox, services))
        django.setup()
        city = City(options.tasks)
        if options.only in (None, "scale"):
            scale(city, options.volunteers)
        city.grow_to(options.volunteers)
        if options.profile:
            profile(city)
        if options.only in (None, "floor"):
            floor(city, services.database_url)
        if options.only in (None, "workers"):
            workers(city)


def sql(statement: str, *parameters: object) -> list[tuple]:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else []


class City:
    """Makes one row of each kind by the product's own code, and copies it in SQL."""

    def __init__(self, tasks: int) -> None:
        from flagfix.core.dispatch import responses, willingness
        from flagfix.core.dispatch.waves import dispatch_due
        from flagfix.lib.command import prepare_database  # These need Django to be set up.
        from tests.factories import make_problem, make_volunteer

        prepare_database()
        self.dispatch_due, self.volunteers = dispatch_due, 1
        helper = make_volunteer()
        make_problem(description="Bags of rubbish left by the bench")
        dispatch_due()
        responses.decline(helper.offers.get())
        willingness.learn()
        sql("SELECT setseed(0.1); UPDATE dispatch_task SET state = 'cancelled', due_at = NULL")
        copy("problems_problem", f"SELECT n AS id, {ANYWHERE} FROM generate_series(2, {tasks + 1}) n")
        copy(
            "dispatch_task",
            "SELECT id, id AS problem_id, lat, lon, 'open' AS state FROM problems_problem WHERE id > 1",
        )
        self.tasks = tasks

    def grow_to(self, volunteers: int) -> None:
        """Everybody has a memory, as in a city that has run for a while."""
        numbers = f"FROM generate_series({self.volunteers + 1}, {volunteers}) n"
        copy("people_person", f"SELECT n AS id {numbers}")
        copy("people_contact", f"SELECT n AS id, n AS person_id, (n + 1000000)::text AS address {numbers}")
        copy("people_volunteer", f"SELECT n AS person_id, {ANYWHERE} {numbers}")
        copy("dispatch_memory", f"SELECT n + 10 AS id, n AS volunteer_id {numbers}", "volunteer_id = 1")
        self.volunteers = volunteers

    def add_history(self, offers: int) -> None:
        long_ago = "now() - interval '2 days' - random() * interval '1 year'"
        anybody = f"1 + floor(random() * {self.volunteers})::int"
        chosen = (
            f"nextval('dispatch_offer_id_seq') AS id, {anybody} AS volunteer_id, {long_ago} AS created_at"
        )
        copy(
            "dispatch_offer", f"SELECT {chosen}, NULL::bigint AS notice_id FROM generate_series(1, {offers})"
        )

    def reset(self, due: bool = True) -> None:
        sql("DELETE FROM dispatch_offer WHERE task_id > 1; DELETE FROM outbox_message WHERE id > 2")
        sql("UPDATE dispatch_task SET waves = 0, due_at = NULL WHERE id > 1")
        sql("VACUUM ANALYZE")
        if due:
            self.make_due()

    def make_due(self) -> None:
        sql("UPDATE dispatch_task SET due_at = now() WHERE id > 1")

    def ms_per_task(self) -> float:
        self.reset()
        start = time.perf_counter()
        self.dispatch_due()
        seconds = time.perf_counter() - start
        self.check()
        return 1000 * seconds / self.tasks

    def check(self) -> None:
        """Every task got one wave, and nobody was asked past the usual limit."""
        assert sql("SELECT count(DISTINCT task_id) FROM dispatch_offer WHERE task_id > 1") == [(self.tasks,)]
        assert not sql("SELECT 1 FROM dispatch_offer WHERE task_id > 1 AND wave > 1")
        assert not sql(
            "SELECT 1 FROM dispatch_offer WHERE task_id > 1 GROUP BY volunteer_id HAVING count(*) > 3"
        )


def columns_of(table: str) -> list[str]:
    found = (
        "SELECT column_name FROM information_schema.columns WHERE table_name = %s AND is_generated = 'NEVER'"
    )
    return [name for (name,) in sql(found, table)]


def copy(table: str, changes: str, first: str = "true") -> None:
    """Copies the table's first row once for each row of `changes`, which supplies the columns that differ."""
    with connection.cursor() as cursor:
        cursor.execute(f"{changes} LIMIT 0")
        changed = {column.name for column in cursor.description}
    columns = columns_of(table)
    values = ", ".join(f'{"new" if name in changed else "old"}."{name}"' for name in columns)
    names = ", ".join(f'"{name}"' for name in columns)
    old = f"SELECT * FROM {table} WHERE {first} ORDER BY 1 LIMIT 1"
    sql(f"INSERT INTO {table} ({names}) SELECT {values} FROM ({old}) old, ({changes}) new")


def floor(city: City, url: str) -> None:
    ours, bare, full = [], [], []
    for _ in range(ROUNDS):
        with mock.patch("flagfix.core.dispatch.neighbours.CANDIDATES_PER_BATCH", 10**6):
            full.append(city.ms_per_task())
        ours.append(city.ms_per_task())
        bare.append(bare_ms_per_task(city, url))
    print(f"{city.tasks} tasks among {city.volunteers} volunteers, best of {ROUNDS}:")
    print(f"  bare driver: {min(bare):.2f} ms a task")
    for name, timings in (("flagfix", ours), ("flagfix, if a burst kept all 200 candidates", full)):
        print(f"  {name}: {min(timings):.2f} ms, {min(timings) / min(bare):.2f} times")


def bare_ms_per_task(city: City, url: str) -> float:
    """The nearest 200 for each task, then the very rows that dispatch has just inserted, and a commit."""
    inserts = []
    for table, made in (("outbox_message", "id > 2"), ("dispatch_offer", "task_id > 1")):
        columns = columns_of(table)
        names = ", ".join(f'"{name}"' for name in columns)
        insert = f"INSERT INTO {table} ({names}) VALUES ({', '.join(['%s'] * len(columns))})"
        inserts.append((insert, sql(f"SELECT {names} FROM {table} WHERE {made} ORDER BY id")))
    places = sql("SELECT lat, lon FROM dispatch_task WHERE id > 1")
    city.reset(due=False)
    with psycopg.connect(url) as bare, bare.cursor() as cursor:
        start = time.perf_counter()
        for number, (lat, lon) in enumerate(places):
            cursor.execute(NEAREST, {"lat": lat, "lon": lon}).fetchall()
            for insert, rows in inserts:
                for row in rows[number :: len(places)]:
                    cursor.execute(insert, row)
            bare.commit()
        return 1000 * (time.perf_counter() - start) / len(places)


def scale(city: City, volunteers: int) -> None:
    def report(what: str, before: float | None = None) -> float:
        ms = min(city.ms_per_task() for _ in range(2))
        print(f"  {what}: {ms:.2f} ms a task" + (f", {ms / before:.2f} times" if before else ""))
        return ms

    print("Growth:")
    city.grow_to(volunteers // 10)
    city.add_history(volunteers)
    few = report(f"{volunteers // 10} volunteers, {volunteers} past offers")
    city.grow_to(volunteers)
    many = report(f"{volunteers} volunteers, {volunteers} past offers", few)
    city.add_history(9 * volunteers)
    report(f"{volunteers} volunteers, {10 * volunteers} past offers", many)


def workers(city: City) -> None:
    print(f"Workers, on {os.cpu_count()} cores that also run the database:")
    for threads in (1, 2):
        worker = f"worker --threads={threads}"
        one, two = drain(city, worker), drain(city, worker, f"{worker} #2")
        print(
            f"  {threads} thread(s) each: one {one.seconds:.1f} s with {one.cores:.1f} cores busy,"
            f" two {two.seconds:.1f} s with {two.cores:.1f}: {one.seconds / two.seconds:.2f} times as fast;"
            f" peak memory {one.megabytes:.0f} MB"
        )


class Drain(NamedTuple):
    seconds: float
    cores: float
    megabytes: float


def drain(city: City, *workers: str) -> Drain:
    """The quickest of several bursts. The first also covers starting up."""
    with Parts(*workers) as parts:
        timings = []
        for _ in range(ROUNDS + 1):
            city.reset()
            start, busy = time.perf_counter(), busy_seconds()
            for _ in range(20):
                app.send_task("dispatch")
            while sql("SELECT 1 FROM dispatch_task WHERE due_at <= now() LIMIT 1"):
                time.sleep(0.05)
            seconds = time.perf_counter() - start
            timings.append((seconds, (busy_seconds() - busy) / seconds))
            city.check()
        return Drain(*min(timings), max(peak_megabytes(process.pid) for process in parts.processes.values()))


def busy_seconds() -> float:
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def profile(city: City) -> None:
    city.ms_per_task()
    city.reset()
    with cProfile.Profile() as profiler:
        city.dispatch_due()
    pstats.Stats(profiler).sort_stats("cumtime").print_stats("flagfix|assign|bulk_|cursor.py", 45)


if __name__ == "__main__":
    main()
