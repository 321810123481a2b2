import os
from typing import Any

from django.core.management import CommandParser

from flagfix.celery import app
from flagfix.command import Command as BaseCommand


class Command(BaseCommand):
    help = "Runs a Celery worker: dispatch, deadlines and email. On Redis, start as many as you like."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--threads", type=int, default=3, help="How many jobs run at once.")

    def handle(self, *args: Any, threads: int, **options: Any) -> None:
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        pool = ["--pool=threads", f"--concurrency={threads}", "--prefetch-multiplier=0"]
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        app.start(["--quiet", "worker", *pool, *alone])
