from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from flagfix.lib.command import Command as BaseCommand
from flagfix.ops.backups.writing import write_backup


class Command(BaseCommand):
    help = "Writes the database and the photos to one file. The site may keep running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="It holds personal data, so only you can read it.")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            rows, files = write_backup(file)
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from error
        self.stdout.write(f"Wrote {rows:,} rows and {files:,} files to {file}.")
