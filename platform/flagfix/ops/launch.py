"""What `run` and `demo` do around starting the parts."""

import argparse
import errno
import http.client
import secrets
import socket
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError

from flagfix.lib import environment
from flagfix.ops.supervisor import Part, part

ADMIN_NAME = "admin"
LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="Where to listen (default: %(default)s).")
        parser.add_argument("--port", type=_port, default=8000, help="The site's port (default: 8000).")

    @classmethod
    def claim(cls, options: dict[str, Any]) -> "Address":
        """Fails now, in plain words, where the web server would die and be restarted for ever."""
        address = cls(options["host"], options["port"])
        try:
            family, *_, place = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)[0]
            socket.create_server(place, family=family).close()
        except (OSError, UnicodeError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                raise CommandError(f"Port {address.port} is in use. Choose another with --port.") from None
            raise CommandError(f"Cannot listen on {address.host!r}, port {address.port}: {error}") from None
        return address

    @property
    def local_host(self) -> str:
        return LOOPBACK_FOR.get(self.host, self.host)

    @property
    def url(self) -> str:
        host = f"[{self.local_host}]" if ":" in self.local_host else self.local_host
        return f"http://{host}:{self.port}"

    @property
    def public_url(self) -> str:
        return environment.url("FLAGFIX_URL") or self.url

    def answers(self) -> bool:
        connection = http.client.HTTPConnection(self.local_host, self.port, timeout=2)
        try:
            connection.request("GET", "/healthz", headers={"Host": "localhost"})
            connection.getresponse().read()
        except (OSError, http.client.HTTPException):
            return False
        finally:
            connection.close()
        return True


def parts(address: Address, with_bot: bool) -> list[Part]:
    web = part("web", "--host", address.host, "--port", str(address.port))
    return [web, part("worker"), part("beat"), *([part("bot")] if with_bot else [])]


def make_first_admin() -> str | None:
    """The new admin's password, or None if the site already has an account."""
    if User.objects.exists():
        return None
    password = secrets.token_urlsafe(12)
    User.objects.create_superuser(ADMIN_NAME, password=password)
    return password


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"must be a number from 1 to 65535, not {text!r}")
    return int(text)
