import json
import math
import sys
import time
import uuid
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.db import connection
from kombu.exceptions import KombuError

from bots.demo import database, scratch
from bots.demo.replay import Clock, Replay
from bots.demo.town.life import Town
from bots.demo.town.plan import Plan
from bots.sandbox.server import Sandbox
from flagfix.celery import app
from flagfix.lib import command
from flagfix.ops.supervisor import Supervisor, part

SECONDS_BETWEEN_LINES = 3
SUMMARY = """\
{volunteers} volunteers, policy {policy}, on {database}: {simulated_days} simulated days in {seconds} s.
Problems: {flagged} flagged, {verified} verified, {fixed} fixed.
Offers: {offers} made, {accepted} accepted, {declined} declined."""


class Command(scratch.Command):
    name = "replay"
    help = "Has simulated people flag and answer problems through the real bot, worker and database."
    inherited = ("DATABASE_URL", "CELERY_BROKER_URL", "FLAGFIX_TIME_ZONE", "FLAGFIX_QUIET_HOURS")

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--policy", help="Any policy that a repair campaign can run.")
        parser.add_argument("--volunteers", type=scratch.positive, default=200, metavar="N", help="(200)")
        parser.add_argument("--limit", type=scratch.positive, metavar="N", help="Only the first N problems.")
        parser.add_argument("--keep", type=Path, metavar="FOLDER", help="Leave the data in this new folder.")
        parser.add_argument("--json", action="store_true", help="Print the outcome as JSON.")

    def environment(self, folder: Path) -> dict[str, str]:
        return super().environment(folder) | {
            "FLAGFIX_CLOCK_FILE": str(folder / "clock"),
            "FLAGFIX_TELEGRAM_RATES": "off",
            "FLAGFIX_QUEUE": f"replay-{uuid.uuid4().hex}",  # A real site may use the same Redis.
        }

    def play(self, options: dict[str, Any]) -> None:
        started = time.monotonic()
        clock = Clock(Path(settings.CLOCK_FILE))
        _check_broker()
        command.prepare_database()
        database.refuse_real_data()
        campaign = database.campaign_with(options["policy"])
        plan = database.plan_town(options, options["volunteers"], options["limit"])
        for note in plan.notes:
            _tell(note)
        database.clear_earlier_replay()
        campaign.save()
        faults = _replay(plan, clock, options["seed"])
        outcome = database.outcome() | faults
        outcome |= {
            "volunteers": len(plan.residents),
            "policy": campaign.policy,
            "database": connection.vendor,
            "simulated_days": round((clock() - clock.start) / 86_400, 1),
            "seconds": round(time.monotonic() - started, 1),
        }
        self.stdout.write(json.dumps(outcome, indent=2) if options["json"] else _summary(outcome))


def _replay(plan: Plan, clock: Clock, seed: int) -> dict[str, int]:
    told = -math.inf

    def progress(line: str) -> None:
        nonlocal told
        if time.monotonic() - told > SECONDS_BETWEEN_LINES:
            told = time.monotonic()
            _tell(line)

    with (
        Sandbox(rates=False, clock=clock) as sandbox,
        Supervisor([part("worker"), part("bot")], scratch.bot_settings(sandbox), _tell) as supervisor,
    ):
        replay = Replay(Town(sandbox, seed), clock, supervisor)
        replay.play(plan, progress)
    for call in sandbox.violations[:5]:
        _tell(f"Telegram would have refused a call of {call.method}: {call.description}")
    return {"unanswered": replay.unanswered, "refused_calls": len(sandbox.violations)}


def _check_broker() -> None:
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
    except (KombuError, KeyError, ImportError, ValueError) as error:
        raise CommandError(f"Cannot reach the broker. Check CELERY_BROKER_URL. It said: {error}") from error


def _tell(line: str) -> None:
    sys.stderr.write(line + "\n")


def _summary(outcome: dict[str, Any]) -> str:
    statuses = ", ".join(f"{count} {status}" for status, count in outcome["by_status"].items())
    return f"{SUMMARY.format(**outcome)}\nAt the end: {statuses}."
