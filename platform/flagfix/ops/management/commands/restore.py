from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from flagfix.lib import command
from flagfix.ops.backups.restoring import restore_backup


class Command(command.Command):
    help = "Loads a backup, made on either database, into this one. Stop the site first."
    needs_database = False  # The tables are made as the backup's release had them.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="Overwrite a database that is in use.")

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        command.open_database()
        try:
            rows, files = restore_backup(file, replace=replace)
        except OSError as error:
            raise CommandError(f"Cannot use {error.filename or file}: {error.strerror}.") from error
        self.stdout.write(f"Restored {rows:,} rows and {files:,} files from {file}.")
