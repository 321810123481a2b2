import contextlib
import logging
import os
import warnings
from typing import Any

from celery.exceptions import SecurityWarning
from django.conf import settings
from django.core.management import CommandParser

import assign
from flagfix.campaigns.models import Campaign
from flagfix.celery import app
from flagfix.core.outbox.channels import channels, chats
from flagfix.lib.command import Command as BaseCommand

log = logging.getLogger(__name__)

# A thread for each scheduled job, each one-way channel and a policy comparison, since any of them may be
# slow, and two for dispatch.
THREADS = len(settings.CELERY_BEAT_SCHEDULE) + len(channels()) - len(chats()) + 3


class Command(BaseCommand):
    help = "Runs a Celery worker: dispatch, deadlines and email. On Redis, start as many as you like."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--threads", type=int, default=THREADS, help="How many jobs run at once (default: %(default)s)."
        )

    def handle(self, *args: Any, threads: int, **options: Any) -> None:
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            warnings.simplefilter("ignore", SecurityWarning)  # Celery's advice names a flag that we lack.
            log.warning("Running as root. On a real site, give flagfix a user of its own.")
        _load_policies()
        pool = ["--pool=threads", f"--concurrency={threads}", "--prefetch-multiplier=0"]
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        app.start(["--quiet", "worker", *pool, *alone])


def _load_policies() -> None:
    """A policy's code is imported on first use, which the first flag should not wait for."""
    for name in set(Campaign.objects.filter(active=True).values_list("policy", flat=True)):
        with contextlib.suppress(assign.InputError):  # Dispatch reports it, with the task.
            assign.create(name)
