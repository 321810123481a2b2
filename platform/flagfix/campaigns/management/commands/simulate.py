import json
import os
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

import pandas as pd
from django.core.management import CommandError
from tqdm import tqdm

import assign
from assign.simulate import City, Results, compare, guide
from assign.simulate.experiments import EXPERIMENTS
from assign.simulate.results import PLOT_FORMATS
from assign.simulate.worlds import WORLDS
from flagfix.lib import command
from flagfix.lib.files.arguments import add_reading_arguments, pairs, reading_options
from flagfix.lib.files.checkins import CHECKIN_FIELDS, read_checkins
from flagfix.lib.files.options import ReadReport

EXAMPLES = """examples:
  flagfix simulate --checkins nyc.csv --policy adaptive,fix-dist,all-knowing --plot street.png
  flagfix simulate --experiment season --policy adaptive,fix-dist --sweep town
  flagfix simulate --policy fix-ts,dyn-ts --world paper --sweep k
  flagfix simulate --policy adaptive --waves 3 --set delay_minutes=20
  flagfix simulate --experiment verdict --sweep liars=0,0.1,0.2 --json
"""
#: Not the site's, so that a file gives the same results wherever it is run.
TIME_ZONE = "UTC"
#: Settings that have an option of their own, beside --set.
SHORTCUTS = {
    "tasks": "tasks in a run",
    "volunteers": "volunteers in a run",
    "k": "the most offers in a wave",
    "waves": "waves that fit before a deadline",
}


class Command(command.Command):
    help = (
        "Compares policies in a season or in their paper's experiment, on real check-ins or a generated city."
    )
    needs_database = False
    suppressed_base_arguments = command.Command.suppressed_base_arguments - {"--verbosity"}

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> Any:
        return super().create_parser(
            prog_name, subcommand, epilog=EXAMPLES, formatter_class=RawDescriptionHelpFormatter, **kwargs
        )

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--checkins", metavar="F", help="a file of check-ins (default: a generated city)")
        add(
            "--policy", action="append", default=[], metavar="P[,P...]", help="default: all in the experiment"
        )
        add("--experiment", choices=EXPERIMENTS, help="default: the policies' own, or else wave")
        add("--world", choices=WORLDS, help="how volunteers decide in the wave experiment (default: street)")
        for name, meaning in SHORTCUTS.items():
            add(f"--{name}", metavar="N", help=meaning)
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting or a policy's option")
        add("--sweep", metavar="KEY[=V,V...]", help="vary a setting, over the usual values unless told")
        add("--runs", metavar="N", help="runs of each policy (default: the experiment's own)")
        add("--seed", default=0, metavar="N", help="the same seed gives the same results")
        add("--json", action="store_true", help="print the results as JSON")
        add("--plot", type=Path, metavar="F", help=f"draw the results: {', '.join(PLOT_FORMATS)}")
        add("--list", action="store_true", help="list the experiments, with their policies and settings")
        add_reading_arguments(parser, CHECKIN_FIELDS, TIME_ZONE)

    def handle(self, *args: Any, **given: Any) -> None:
        self._quiet = not given["verbosity"]
        if given["list"]:
            self.stdout.write(json.dumps(guide.to_json()) if given["json"] else guide.text())
            return
        if given["plot"]:
            _check_plot(given["plot"])
        try:
            results = self._compare(given)
        except assign.InputError as error:
            raise CommandError(str(error)) from error
        self.stdout.write(json.dumps(results.to_json()) if given["json"] else results.table())
        if given["plot"]:
            self._draw(results, given["plot"])

    def _compare(self, given: dict[str, Any]) -> Results:
        policies = [name for text in given["policy"] for name in _items(text)]
        if given["policy"] and not policies:
            raise CommandError("--policy names no policy. See them with --list.")
        settings = {name: given[name] for name in ("world", *SHORTCUTS) if given[name] is not None}
        settings |= pairs(given["set"], "--set gap_hours=4")
        sweep, _, values = (given["sweep"] or "").partition("=")
        city = City.generate() if given["checkins"] is None else self._read_city(given)
        with tqdm(unit="run", delay=2, mininterval=1, leave=False, disable=self._quiet) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            return compare(
                city,
                policies,
                experiment=given["experiment"],
                settings=settings,
                sweep=sweep.strip() or None,
                values=_items(values),
                runs=given["runs"],
                seed=given["seed"],
                progress=progress,
            )

    def _read_city(self, given: dict[str, Any]) -> City:
        path, report = Path(given["checkins"]), ReadReport()
        chunks = list(read_checkins(path, reading_options(given, TIME_ZONE), report))
        for note in report.notes:
            self._say(note)
        if report.skipped:
            line, reason = min(report.skipped_lines)
            self._say(
                f"Unusable rows left out: {report.skipped:,}. The first is {report.unit} {line}: {reason}."
            )
        if not chunks:
            raise CommandError(f"{path} holds no usable check-ins.")
        rows = pd.concat(chunks)
        if undated := rows["time"].isna().sum():
            self._say(f"Check-ins with no date, each dealt a random one: {undated:,}.")
        city = City(rows["user"], rows["venue"], rows["lat"], rows["lon"], rows["time"], path.name)
        self._say(f"Read {len(city):,} check-ins by {city.users:,} users at {city.venues:,} venues.")
        return city

    def _draw(self, results: Results, path: Path) -> None:
        try:
            path.write_bytes(results.plot(path.suffix[1:].lower()))
        except OSError as error:
            raise CommandError(f"Cannot write {path}: {error.strerror}.") from error
        self._say(f"Drew {path}.")

    def _say(self, text: str) -> None:
        if not self._quiet:
            self.stderr.write(text, style_func=str)


def _check_plot(path: Path) -> None:
    """Before the runs, which may take minutes."""
    if path.suffix[1:].lower() not in PLOT_FORMATS:
        raise CommandError(f"--plot must end in .{', .'.join(PLOT_FORMATS)}, unlike {path}.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise CommandError(f"Cannot write {path}: --plot needs a file in a folder that you can write to.")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
