import logging
from typing import Any

import waitress
from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.core.wsgi import get_wsgi_application

from flagfix.command import Command as BaseCommand

LARGEST_REQUEST = 256 * 1024**2  # Room for the largest upload that the admin takes.


class Command(BaseCommand):
    help = "Serves the pages, the API, the admin and Telegram's webhook."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="The address to listen on.")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--threads", type=int, default=8, help="How many requests are served at once.")

    def handle(self, *args: Any, host: str, port: int, threads: int, **options: Any) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        try:
            waitress.serve(
                get_wsgi_application(),
                host=host,
                port=port,
                threads=threads,
                ident="flagfix",
                url_scheme="https" if settings.IS_HTTPS else "http",  # Unless the proxy says otherwise.
                clear_untrusted_proxy_headers=False,  # FLAGFIX_PROXIES says how far they are believed.
                max_request_body_size=LARGEST_REQUEST,
            )
        except (OSError, ValueError, OverflowError) as error:
            raise CommandError(f"Cannot listen on {host}:{port}: {error}") from error
