"""How long after a citizen presses Send the first offer reaches the Bot API, in a running system.

    python benchmarks/first_offer.py [--policy P] [--postgres URL] [--redis URL]

It starts `flagfix run` in a scratch folder, against the sandbox with Telegram's rates on. The yardstick,
taken in the same run, is the bot's reply to /help, which needs no worker.
"""

import argparse
import contextlib
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from urllib.parse import urlsplit

import psycopg

from bots.sandbox.phones import Phone
from bots.sandbox.server import Sandbox

FLAGFIX = [sys.executable, "-m", "flagfix"]
NEIGHBOURS = 3  # volunteers near each flag
PATIENCE = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--flags", type=int, default=20)
    parser.add_argument("--policy", help="default: that of a new database")
    parser.add_argument("--postgres", metavar="URL", help="a server on which to make a scratch database")
    parser.add_argument("--redis", metavar="URL", default="")
    options = parser.parse_args()
    with (
        Sandbox() as sandbox,
        scratch_database(options.postgres) as database,
        running(sandbox, database, options.redis, options.policy),
    ):
        timings = [measure(sandbox, 40 + number / 10, -74) for number in range(options.flags)]
    replies, offers = zip(*timings, strict=True)
    print(f"{'':22}{'first':>8}{'median':>8}{'slowest':>8}  (ms, {options.flags} flags)")
    for name, seconds in [("/help to its reply", replies), ("Send to first offer", offers)]:
        figures = (seconds[0], statistics.median(seconds), max(seconds))
        print(f"{name:22}" + "".join(f"{1000 * figure:8.0f}" for figure in figures))
    print(f"An offer takes {statistics.median(offers) / statistics.median(replies):.1f} times a reply.")


def measure(sandbox: Sandbox, lat: float, lon: float) -> tuple[float, float]:
    volunteers = [join(sandbox, lat, lon) for _ in range(NEIGHBOURS)]
    citizen = sandbox.phone()
    reply = timed(sandbox, lambda: citizen.say("/help"), lambda: citizen.messages)
    citizen.send_location(lat, lon)
    citizen.press("Litter", citizen.wait_for("Litter", PATIENCE, fresh=True))
    citizen.wait_for("Skip", PATIENCE, fresh=True)
    citizen.send_photo(caption="Bags of rubbish by the bench")
    sandbox.wait_until(lambda: citizen.find("Send"), PATIENCE)
    time.sleep(random.uniform(1, 2))  # The citizen reads it over, so Send is in step with no timer.
    offer = timed(sandbox, lambda: citizen.press("Send"), lambda: any(v.find("Accept") for v in volunteers))
    return reply, offer


def join(sandbox: Sandbox, lat: float, lon: float) -> Phone:
    phone = sandbox.phone(name="Volunteer")
    phone.say("/volunteer")
    sandbox.wait_until(lambda: phone.find("Join"), PATIENCE)
    phone.press("Join")
    phone.wait_for("", PATIENCE, fresh=True)
    phone.send_location(lat + 0.002, lon)
    phone.wait_for("", PATIENCE, fresh=True)
    return phone


def timed(sandbox: Sandbox, act: Callable[[], object], done: Callable[[], object]) -> float:
    start = time.perf_counter()
    act()
    if not sandbox.wait_until(done, PATIENCE):
        sys.exit(f"Nothing came within {PATIENCE} s.")
    return time.perf_counter() - start


@contextlib.contextmanager
def running(sandbox: Sandbox, database: str, broker: str, policy: str | None) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
        probe.close()
        own = ("FLAGFIX_", "TELEGRAM_", "EMAIL_URL")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(own)} | {
            "FLAGFIX_DATA_DIR": folder,
            "FLAGFIX_ENV_FILE": os.devnull,
            "FLAGFIX_QUIET_HOURS": "off",
            "FLAGFIX_QUEUE": f"benchmark-{uuid.uuid4().hex}",
            "DATABASE_URL": database,
            "CELERY_BROKER_URL": broker,
            "TELEGRAM_BOT_TOKEN": sandbox.token,
            "TELEGRAM_API_URL": sandbox.url,
        }
        quietly = {"env": environment, "stdout": subprocess.DEVNULL}
        if policy:
            subprocess.run([*FLAGFIX, "campaign", "default", "--policy", policy], check=True, **quietly)
        with subprocess.Popen([*FLAGFIX, "run", "--port", str(port)], **quietly) as process:
            try:
                sandbox.wait_until(lambda: sandbox.api.updates.polls, PATIENCE)
                time.sleep(5)  # for the worker, which starts beside the bot
                yield
            finally:
                process.terminate()


@contextlib.contextmanager
def scratch_database(server: str | None) -> Iterator[str]:
    if not server:
        yield ""
        return
    name = f"flagfix_benchmark_{uuid.uuid4().hex}"
    url = urlsplit(server)._replace(scheme="postgresql")
    with psycopg.connect(url.geturl(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield url._replace(path=name).geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


if __name__ == "__main__":
    main()
