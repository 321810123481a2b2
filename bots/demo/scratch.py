"""Runs a command apart from the real site's data, channels and photos."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser

from bots.sandbox.server import Sandbox
from flagfix.lib import command
from flagfix.ops.supervisor import STOP_SIGNALS, death_pact

# Web Push stays off too: it needs an https FLAGFIX_URL, or FLAGFIX_PUSH_HOSTS.
OWN_SETTINGS = (
    "FLAGFIX_",
    "TELEGRAM_",
    "WHATSAPP_",
    "TWILIO_",
    "EMAIL_URL",
    "DATABASE_URL",
    "CELERY_BROKER_URL",
)
INSIDE = "--inside-scratch"


class Command(command.Command):
    """Settings are read once, at start-up, so the command runs again as a child that has its own."""

    needs_database = False
    name: str
    _called_from_command_line: bool  # Django sets it.
    inherited: tuple[str, ...] = ()  # the user's settings that still apply

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--checkins", type=Path, metavar="FILE", help="Volunteers come from its users.")
        parser.add_argument("--problems", type=Path, metavar="FILE", help="Each of its rows is flagged.")
        parser.add_argument("--seed", type=int, default=1, help="Decides the people's choices (default: 1).")
        parser.add_argument(INSIDE, action="store_true", help=argparse.SUPPRESS)

    def environment(self, folder: Path) -> dict[str, str]:
        kept = {k: v for k, v in os.environ.items() if k in self.inherited or not k.startswith(OWN_SETTINGS)}
        return kept | {"FLAGFIX_DATA_DIR": str(folder), "FLAGFIX_ENV_FILE": os.devnull}

    def play(self, options: dict[str, Any]) -> None:
        raise NotImplementedError

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        self._parser = super().create_parser(prog_name, subcommand, **kwargs)
        return self._parser

    def handle(self, *args: Any, **options: Any) -> None:
        if not options["inside_scratch"]:
            with _folder(options.get("keep")) as folder:
                status = self._run_again(folder, options)
            if status and self._called_from_command_line:
                sys.exit(status)  # The child has said why.
            if status:
                raise CommandError(f"`flagfix {self.name}` ended with status {status}.", returncode=status)
            return
        if os.environ.get("FLAGFIX_SCRATCH") != str(settings.DATA_DIR):
            raise CommandError(f"{INSIDE} is only for the command's own use.")
        # Until the supervisor takes the signals over, any of them is Ctrl-C.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.default_int_handler)
        try:
            self.play(options)
        except KeyboardInterrupt:
            raise CommandError("Stopped before it began.", returncode=130) from None

    def _run_again(self, folder: Path, options: dict[str, Any]) -> int:
        child = subprocess.Popen(
            [sys.executable, "-m", "flagfix", self.name, *self._flags(options), INSIDE],
            env=self.environment(folder) | {"FLAGFIX_SCRATCH": str(folder)},
            stdout=subprocess.PIPE if options.get("stdout") else None,  # as `call_command` may ask
            text=True,
            start_new_session=True,  # so that Ctrl-C reaches it once, through us
            preexec_fn=death_pact(signal.SIGTERM),
        )
        with _passing_signals_to(child), child:
            for line in child.stdout or ():
                self.stdout.write(line)
        return child.returncode if child.returncode >= 0 else 128 - child.returncode

    def _flags(self, options: dict[str, Any]) -> Iterator[str]:
        """The options as a command line, since `call_command` has none to pass on."""
        for action in self._parser._actions:
            value = options.get(action.dest)
            if value not in (None, action.default):
                flag = action.option_strings[-1]
                yield flag if action.nargs == 0 else f"{flag}={value}"


@contextlib.contextmanager
def _passing_signals_to(child: subprocess.Popen[str]) -> Iterator[None]:
    before = {
        number: signal.signal(number, lambda *_: child.terminate())
        for number in STOP_SIGNALS
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGINT
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def bot_settings(sandbox: Sandbox) -> dict[str, str]:
    """What points the bot at the sandbox. A proxy that the user has set must not stand in between."""
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    return {"TELEGRAM_BOT_TOKEN": sandbox.token, "TELEGRAM_API_URL": sandbox.url, "no_proxy": direct}


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


@contextlib.contextmanager
def _folder(keep: Path | None) -> Iterator[Path]:
    if not keep:
        with tempfile.TemporaryDirectory(prefix="flagfix-", ignore_cleanup_errors=True) as name:
            yield Path(name).resolve()
        return
    try:
        keep.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(keep.iterdir()):
            raise CommandError(f"{keep} is not empty. Simulated people need a folder of their own.")
    except OSError as error:
        raise CommandError(f"Cannot use the folder {keep}: {error.strerror}.") from error
    yield keep.resolve()
