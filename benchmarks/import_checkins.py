"""Import a million check-ins, beside the floor: `pandas.read_csv` and the database's own bulk insert.

    python benchmarks/import_checkins.py [--rows N] [--like CHECKINS.csv] [--database-url URL]

It uses a scratch SQLite file unless given the URL of an empty PostGIS database. Times are the best of
`--repeats`, in CPU seconds of this process plus, for a PostgreSQL on this Linux machine, its backend.
"""

import argparse
import importlib
import io
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import django
import numpy as np
import pandas as pd
from django.core.management import call_command
from django.db import connection, transaction

from flagfix.lib.files.checkins import read_checkins

TABLES = ("geo_visit", "geo_cell", "transfer_checkinkeys", "floor")


def made_up_town(rows: int) -> pd.DataFrame:
    """A user has about 200 check-ins: 70% at 20 haunts, the rest anywhere. A few venues are very popular."""
    random = np.random.default_rng(1)
    users, venues = rows // 200 + 1, rows // 25 + 1
    popularity = 1 / np.arange(10, venues + 10)
    popularity /= popularity.sum()
    user = random.integers(users, size=rows)
    haunt = random.choice(venues, (users, 20), p=popularity)[user, random.integers(20, size=rows)]
    venue = np.where(random.random(rows) < 0.7, haunt, random.choice(venues, rows, p=popularity))
    lat, lon = random.normal([40.73, -73.97], 0.05, (venues, 2))[venue].T
    seconds = np.sort(random.integers(1_333_000_000, 1_361_000_000, rows))
    return pd.DataFrame({"user": user, "venue": venue, "lat": lat, "lon": lon, "time": seconds})


def repeated(path: Path, rows: int) -> pd.DataFrame:
    """A real file over and over, each time with new users."""
    real = pd.concat(read_checkins(path))
    user, names = pd.factorize(real["user"])
    copies = [real.assign(user=user + copy * len(names)) for copy in range(rows // len(real) + 1)]
    return pd.concat(copies).head(rows)


def save(checkins: pd.DataFrame, path: Path) -> Path:
    times = np.datetime_as_string(checkins["time"].to_numpy().astype("datetime64[s]"), timezone="UTC")
    checkins.assign(time=times).to_csv(path, index=False)
    return path


def cpu_seconds() -> float:
    if connection.vendor != "postgresql":
        return time.process_time()
    user, system = Path(f"/proc/{connection.connection.info.backend_pid}/stat").read_text().split()[13:15]
    return time.process_time() + (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(work: Callable[[], object], repeats: int, empty: bool = True) -> tuple[float, float]:
    """CPU and wall seconds."""
    results = []
    for _ in range(repeats):
        if empty:
            empty_tables()
        cpu, wall = cpu_seconds(), time.perf_counter()
        work()
        results.append((cpu_seconds() - cpu, time.perf_counter() - wall))
    return min(cpu for cpu, _ in results), min(wall for _, wall in results)


def empty_tables() -> None:
    verb = "TRUNCATE" if connection.vendor == "postgresql" else "DELETE FROM"
    with connection.cursor() as cursor:
        for table in TABLES:
            cursor.execute(f"{verb} {table}")


def bulk_insert(path: Path) -> Callable[[], None]:
    """The fastest way in, with the rows ready beforehand and no index: COPY, or one executemany."""
    if connection.vendor == "postgresql":
        text = io.BytesIO(path.read_bytes())

        def copy() -> None:
            text.seek(0)
            with connection.connection.cursor().copy("COPY floor FROM STDIN (FORMAT csv, HEADER)") as pipe:
                while block := text.read(1 << 20):
                    pipe.write(block)

        return copy
    rows = list(pd.read_csv(path).itertuples(index=False, name=None))

    def insert() -> None:
        with transaction.atomic():
            connection.connection.executemany("INSERT INTO floor VALUES (?, ?, ?, ?, ?)", rows)

    return insert


def peak_megabytes(work: Callable[[], object]) -> float:
    empty_tables()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def run(checkins: pd.DataFrame, folder: Path, repeats: int) -> None:
    import_checkins = importlib.import_module("flagfix.transfer.checkins").import_checkins  # needs setup()
    path = save(checkins, folder / "checkins.csv")
    times = {
        "pandas.read_csv": measure(lambda: pd.read_csv(path), repeats),
        "bulk insert": measure(bulk_insert(path), repeats),
        "import": measure(lambda: import_checkins(path), repeats),
        "import again": measure(lambda: import_checkins(path), 1, empty=False),
    }
    with connection.cursor() as cursor:
        cursor.execute("SELECT sum(count), count(*), count(DISTINCT cell) FROM geo_visit")
        print(
            connection.vendor, "holds {:,} check-ins as {:,} visits to {:,} cells".format(*cursor.fetchone())
        )
    for name, (cpu, wall) in times.items():
        print(f"{name:16} {cpu:6.2f} s CPU {wall:6.2f} s wall")
    read, insert, whole = (times[name][0] for name in ("pandas.read_csv", "bulk insert", "import"))
    print(f"import / (read_csv + bulk insert) = {whole / (read + insert):.1f}")
    print(f"(import - bulk insert) / read_csv = {(whole - insert) / read:.1f}")
    quarter = save(checkins.head(len(checkins) // 4), folder / "quarter.csv")
    small, large = (peak_megabytes(lambda file=file: import_checkins(file)) for file in (quarter, path))
    print(f"peak allocation: {large:.0f} MB, and {small:.0f} MB for a quarter of the rows")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--like", type=Path, help="repeat this file, in place of a made-up town")
    parser.add_argument("--database-url", default="")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            DJANGO_SETTINGS_MODULE="flagfix.settings",
            FLAGFIX_ENV_FILE=os.devnull,
            FLAGFIX_DATA_DIR=folder,
            DATABASE_URL=given.database_url,
        )
        django.setup()
        if set(TABLES) & set(connection.introspection.table_names()):
            parser.error("the database is not empty, and the benchmark would delete its visits")
        call_command("migrate", verbosity=0)
        with connection.cursor() as cursor:
            cursor.execute("CREATE TABLE floor (who text, venue text, lat float, lon float, at timestamptz)")
        checkins = repeated(given.like, given.rows) if given.like else made_up_town(given.rows)
        run(checkins, Path(folder), given.repeats)


if __name__ == "__main__":
    main()
