import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from tqdm import tqdm

from flagfix.core.problems.models import Problem
from flagfix.lib import command
from flagfix.lib.files.writers import FORMATS, write_rows
from flagfix.transfer.command import campaign_named
from flagfix.transfer.exports import PROBLEM_COLUMNS, problem_rows
from flagfix.transfer.statuses import STATUS_WORDS, statuses_meant


class Command(command.Command):
    help = "Writes problems as CSV, xlsx or GeoJSON. No reporter or volunteer is named."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--format", choices=FORMATS, help="default: by the suffix of --output, or else csv")
        add("--output", type=Path, metavar="FILE", help="default: standard output")
        add("--campaign", metavar="SLUG", help="only this campaign's problems")
        add("--status", action="append", choices=STATUS_WORDS, help="only these; may be repeated")

    def handle(self, *args: Any, **given: Any) -> None:
        output = given["output"] and Path(given["output"])
        file_format = given["format"] or _format_of(output)
        problems = Problem.objects.all()
        if given["campaign"]:
            problems = problems.filter(campaign=campaign_named(given["campaign"]))
        if given["status"]:
            problems = problems.filter(status__in=statuses_meant(given["status"]))
        rows = tqdm(problem_rows(problems), total=problems.count(), unit=" problems", delay=2, mininterval=1)
        pieces = write_rows(file_format, PROBLEM_COLUMNS, rows)
        if output:
            _save(pieces, output)
        elif file_format == "xlsx" and sys.stdout.isatty():
            raise CommandError("A workbook cannot be shown in a terminal. Use --output problems.xlsx.")
        else:
            _print(pieces)


def _format_of(output: Path | None) -> str:
    suffix = output.suffix[1:].lower() if output else ""
    file_format = {"": "csv", "txt": "csv", "json": "geojson"}.get(suffix, suffix)
    if file_format not in FORMATS:
        raise CommandError(f"“.{suffix}” names no format. Add --format with one of: {', '.join(FORMATS)}.")
    return file_format


def _save(pieces: Iterator[bytes], output: Path) -> None:
    """An earlier export of the same name is replaced only by a whole one."""
    in_place = output.is_symlink() or (output.exists() and not output.is_file())
    partial = output if in_place else output.with_name(f"{output.name}.part")
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
        if not in_place:
            partial.replace(output)
    except OSError as error:
        raise CommandError(f"{output} cannot be written: {error.strerror}.") from None
    finally:
        if not in_place and partial.exists():
            partial.unlink()


def _print(pieces: Iterator[bytes]) -> None:
    try:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # as with `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
