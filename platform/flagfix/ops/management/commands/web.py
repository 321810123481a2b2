from typing import Any

from django.core.management import CommandError, CommandParser
from django.core.wsgi import get_wsgi_application

from flagfix.lib.command import Command as BaseCommand
from flagfix.ops.server.serving import Server


class Command(BaseCommand):
    help = "Serves the pages, the API, the admin and the bot's webhook."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="The address to listen on.")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--threads",
            type=int,
            default=8,
            help="How many pages are served at once. Forms and the admin each get half as many more.",
        )

    def handle(self, *args: Any, host: str, port: int, threads: int, **options: Any) -> None:
        try:
            server = Server(get_wsgi_application(), host, port, threads)
        except (OSError, ValueError, OverflowError) as error:
            raise CommandError(f"Cannot listen on {host}:{port}: {error}") from error
        server.run()
