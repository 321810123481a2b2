from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from flagfix.lib.disk import is_disk_full
from flagfix.lib.errors import Refused
from flagfix.lib.files.errors import FileError


class Command(BaseCommand):
    """Makes the embedded database when it is missing, and turns bad input into a plain message."""

    needs_database = True
    requires_system_checks = ()
    # Django's own flags still work, but would bury ours in --help.
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath"),
        *("--traceback", "--no-color", "--force-color"),
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database:
                prepare_database()
            return super().execute(*args, **options)
        except (Refused, FileError) as error:
            raise CommandError(str(error)) from error
        except Exception as error:
            if is_disk_full(error) and not isinstance(error, CommandError):
                raise CommandError("The disk is full. Free some space, and run this again.") from error
            raise


def open_database() -> MigrationExecutor:
    try:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        return MigrationExecutor(connection)
    except OSError as error:
        raise CommandError(
            f"Cannot use {settings.DATA_DIR}: {error.strerror}. Set FLAGFIX_DATA_DIR."
        ) from error
    except OperationalError as error:
        if is_disk_full(error):
            raise
        raise CommandError(f"Cannot reach the database. Check DATABASE_URL. It said: {error}") from error


def prepare_database(upgrade: bool = False) -> None:
    executor = open_database()
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    # Upgrading a shared database is the operator's decision; setting up an empty one is not.
    if connection.vendor != "sqlite" and executor.loader.applied_migrations and not upgrade:
        raise CommandError("The database is from an older release. Run `flagfix migrate` first.")
    call_command("migrate", verbosity=0)
