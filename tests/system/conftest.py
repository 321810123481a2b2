"""Real `flagfix` processes, in a folder of their own. With TEST_DATABASE_URL they get a new database."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest

PATIENCE = 300  # seconds; generous, since a busy machine must not fail a test


class Flagfix:
    def __init__(self, folder, arguments, environment):
        name = uuid.uuid4().hex
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [sys.executable, "-m", "flagfix", *map(str, arguments)]
            self.process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.process.poll() is None, self.stdout + self.stderr
            assert time.monotonic() < deadline, self.stdout + self.stderr
            time.sleep(0.05)
        return found

    def wait_for(self, pattern):
        return self.wait_until(lambda: re.search(pattern, self.stdout))

    def finish(self, signal=None):
        if signal:
            self.process.send_signal(signal)
        return self.process.wait(PATIENCE)

    def parts(self):
        """The process id of each command that it has started, at any depth."""
        listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
        rows = [line.split(None, 2) for line in listing.splitlines()]
        found, parents = {}, [str(self.process.pid)]
        for parent in parents:
            for pid, _, command in (row for row in rows if row[1] == parent):
                parents.append(pid)
                if name := re.search(r"-m flagfix (\w+)", command):
                    found[name[1]] = int(pid)
        return found


@pytest.fixture
def flagfix(tmp_path, request):
    """Starts a command. Whatever still runs after the test is stopped."""
    if os.environ.get("TEST_DATABASE_URL") and not {"services", "town"} & set(request.fixturenames):
        pytest.skip("uses neither PostGIS nor Redis")
    started = []
    (tmp_path / "temp").mkdir()
    own = ("FLAGFIX_", "TELEGRAM_", "DJANGO_", "DATABASE_URL", "CELERY_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(own)} | {
        "FLAGFIX_TILES_URL": "off",
        "FLAGFIX_QUIET_HOURS": "off",
        "TMPDIR": str(tmp_path / "temp"),
        "PYTHONPATH": os.pathsep.join(str(Path(__file__).parents[2] / root) for root in (".", "platform")),
    }

    def start(*arguments, **settings):
        started.append(Flagfix(tmp_path, arguments, environment | settings))
        return started[-1]

    yield start
    for each in started:
        each.process.terminate()
        each.process.wait(PATIENCE)


@pytest.fixture
def migrated(db, settings, tmp_path):
    """Puts a new site's database in a data folder, which saves a command seconds of migrating.

    A run on PostGIS has no SQLite database to copy, so there the command makes its own.
    """

    def prepare(folder=tmp_path / "flagfix-data"):
        if not os.environ.get("TEST_DATABASE_URL"):
            folder.mkdir(mode=0o700)
            shutil.copy(settings.MIGRATED_DATABASE, folder / "flagfix.sqlite3")

    return prepare


@pytest.fixture
def services(tmp_path):
    """Settings for the database and broker that this run of the suite is about."""
    broker = {"CELERY_BROKER_URL": os.environ.get("TEST_BROKER_URL", ""), "FLAGFIX_QUEUE": uuid.uuid4().hex}
    if not (server := os.environ.get("TEST_DATABASE_URL")):
        yield broker | {"DATABASE_URL": f"sqlite:///{tmp_path}/own.sqlite3"}
        return
    name, url = f"test_system_{uuid.uuid4().hex}", urlsplit(server)._replace(scheme="postgresql")
    with psycopg.connect(url._replace(path="postgres").geturl(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        yield broker | {"DATABASE_URL": url._replace(path=name).geturl()}
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def site(port):
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=30) as client:
        yield client


@pytest.fixture
def is_alive():
    def check(pid):
        try:
            os.kill(pid, 0)
        except ProcessLookupError:
            return False
        return True

    return check
