import contextlib
import os
from typing import Any

from django.core.management import CommandParser

import assign
from flagfix.campaigns.models import Campaign
from flagfix.celery import app
from flagfix.command import Command as BaseCommand


class Command(BaseCommand):
    help = "Runs a Celery worker: dispatch, deadlines and email. On Redis, start as many as you like."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--threads", type=int, default=3, help="How many jobs run at once.")

    def handle(self, *args: Any, threads: int, **options: Any) -> None:
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        _load_policies()
        pool = ["--pool=threads", f"--concurrency={threads}", "--prefetch-multiplier=0"]
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        app.start(["--quiet", "worker", *pool, *alone])


def _load_policies() -> None:
    """A policy's code is imported on first use, which the first flag should not wait for."""
    for name in set(Campaign.objects.filter(active=True).values_list("policy", flat=True)):
        with contextlib.suppress(assign.InputError):  # Dispatch reports it, with the task.
            assign.create(name)
