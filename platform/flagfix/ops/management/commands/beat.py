import os
from typing import Any

from flagfix.celery import app
from flagfix.lib.command import Command as BaseCommand


class Command(BaseCommand):
    help = "Runs Celery beat, which has the workers sweep up whatever is overdue. Start one."
    needs_database = False

    def handle(self, *args: Any, **options: Any) -> None:
        os.environ["CELERY_SKIP_CHECKS"] = "1"
        # The schedule is kept in memory: a file would be one more thing for a kill to corrupt.
        app.start(["--quiet", "beat", "--scheduler=celery.beat:Scheduler"])
