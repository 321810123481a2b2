"""Reads settings from the environment or a `.env` file, and says what is wrong with bad ones."""

import os
import re
import secrets
import tempfile
from contextlib import suppress
from email.utils import parseaddr
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import environ
from django.core.exceptions import ImproperlyConfigured
from dotenv import load_dotenv

SMTP_PORTS = {"smtps": 465, "smtp+ssl": 465, "smtp+tls": 587}
MAILBOX = r"[^@\s]+@[^@\s]+"
NO_SENDER = "flagfix@localhost"  # Good enough to try the site. `check --deploy` asks for a real one.


def load_env_file(path: Path) -> None:
    """The real environment wins over the file. Windows editors save UTF-16 or add a byte-order mark."""
    if path.is_file():
        utf16 = path.read_bytes()[:2] in (b"\xff\xfe", b"\xfe\xff")
        load_dotenv(path, encoding="utf-16" if utf16 else "utf-8-sig", interpolate=False)


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def whole_number(name: str, default: int) -> int:
    value = text(name, str(default))
    if not value.isdecimal():
        raise ImproperlyConfigured(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def matching(name: str, pattern: str, expected: str) -> str:
    """The value is left out of the error, since these settings are secrets."""
    value = text(name)
    if value and not re.fullmatch(pattern, value):
        raise ImproperlyConfigured(f"{name} must be {expected}.")
    return value


def listed(name: str, pattern: str, expected: str) -> list[str]:
    """Values with commas or spaces between them, in lower case."""
    values = text(name).lower().replace(",", " ").split()
    if not all(re.fullmatch(pattern, value) for value in values):
        raise ImproperlyConfigured(f"{name} must be {expected}, not {text(name)!r}.")
    return values


def url(name: str, default: str = "") -> str:
    """Empty when the setting is `off`."""
    value = text(name, default).rstrip("/")
    if value.lower() == "off":
        return ""
    if value and not re.match(r"https?://[^/\s]", value):
        raise ImproperlyConfigured(f"{name} must start with http:// or https://, not {value!r}.")
    return value


def time_zone(name: str) -> str:
    value = text(name, "UTC")
    try:
        ZoneInfo(value)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ImproperlyConfigured(f"{name} must be a zone such as Europe/Kyiv, not {value!r}.") from None
    return value


def quiet_hours(name: str) -> tuple[int, int]:
    """From and until, as hours of the day. Equal hours mean none."""
    value = text(name, "22-07")
    if value.lower() == "off":
        return 0, 0
    found = re.fullmatch(r"(\d\d?)(?::00)? *[-–] *(\d\d?)(?::00)?", value)
    if not found or max(map(int, found.groups())) > 24:
        raise ImproperlyConfigured(f"{name} must be whole hours such as 22-07, or off, not {value!r}.")
    return int(found[1]) % 24, int(found[2]) % 24


def database(name: str, data_dir: Path) -> dict[str, Any]:
    value = text(name)
    scheme = _split(name, value).scheme
    if scheme in ("postgres", "postgresql", "postgis"):
        config = dict(environ.Env.db_url_config(value, engine="django.db.backends.postgresql"))
        if not config["NAME"]:
            raise ImproperlyConfigured(
                f"{name} must end with the database's name, as in postgres://host/name."
            )
        config["OPTIONS"] = {"connect_timeout": 5, **config.get("OPTIONS", {})}
        return {**config, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
    if value and scheme != "sqlite":
        raise ImproperlyConfigured(f"{name} must start with postgres://, postgis:// or sqlite://.")
    return {
        "ENGINE": "flagfix.lib.sqlite",
        "NAME": environ.Env.db_url_config(value)["NAME"] if value else data_dir / "flagfix.sqlite3",
        "CONN_MAX_AGE": None,
        "OPTIONS": {
            # A deferred transaction that later writes fails at once instead of waiting its turn.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON",
        },
    }


def broker(name: str) -> str:
    """Celery reads this variable by itself, so what is added to it here is written back."""
    value = text(name, "filesystem://")
    parts = _split(name, value)
    if parts.scheme not in ("redis", "rediss", "redis+socket", "filesystem"):
        raise ImproperlyConfigured(f"{name} must look like redis://host:6379/0, or be unset.")
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in dict(parse_qsl(parts.query)):
        value += f"{'&' if parts.query else '?'}ssl_cert_reqs=required"  # kombu would trust any certificate.
    if name in os.environ:
        os.environ[name] = value if parts.scheme != "filesystem" else ""
    return value


def email(name: str, data_dir: Path) -> dict[str, Any]:
    value = text(name)
    if not value:
        return {
            "EMAIL_BACKEND": "django.core.mail.backends.filebased.EmailBackend",
            "EMAIL_FILE_PATH": data_dir / "mail",
        }
    parts = _split(name, value)
    if parts.scheme not in environ.Env.EMAIL_SCHEMES:
        raise ImproperlyConfigured(f"{name} must look like smtp+tls://user:password@host:587.")
    config = dict(environ.Env.email_url_config(value))
    port = parts.port or SMTP_PORTS.get(parts.scheme)
    # Port 465 speaks TLS from the first byte, so a client that means to use STARTTLS waits there for ever.
    if port == SMTP_PORTS["smtps"] and parts.scheme in SMTP_PORTS:
        config |= {"EMAIL_USE_SSL": True, "EMAIL_USE_TLS": False}
    return config | {"EMAIL_PORT": port or 25}


def sender(name: str, mail_user: str, site_host: str) -> str:
    """Unless it is set: the mail account itself, which is all that most providers allow, or the site's."""
    if value := text(name):
        if "\n" in value or not re.fullmatch(MAILBOX, parseaddr(value)[1]):
            raise ImproperlyConfigured(f"{name} must be an address such as hello@example.org, not {value!r}.")
        return value
    if re.fullmatch(MAILBOX, mail_user):
        return mail_user
    is_domain = re.search(r"\.[^\d.][^.]*$", site_host)
    return f"flagfix@{site_host}" if is_domain else NO_SENDER


def stored_secret_key(data_dir: Path) -> str:
    path = data_dir / "secret_key"
    if not path.exists():
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Linking a finished file is atomic, so processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=data_dir) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()


def storage(name: str) -> dict[str, Any]:
    """`s3://key:secret@bucket/prefix?endpoint_url=https://…&region=…`. Only the bucket is required."""
    value = text(name)
    if not value:
        return {"BACKEND": "flagfix.lib.storage.FolderStorage"}
    parts = _split(name, value)
    query = dict(parse_qsl(parts.query))
    if parts.scheme != "s3" or not parts.hostname or query.keys() - {"endpoint_url", "region"}:
        raise ImproperlyConfigured(
            f"{name} must look like s3://key:secret@bucket/prefix?endpoint_url=https://host&region=name."
        )
    from botocore.config import Config  # Slow to load, and most sites have no S3.

    options = {
        "bucket_name": parts.hostname,
        "location": parts.path.strip("/"),
        "access_key": parts.username and unquote(parts.username),
        "secret_key": parts.password and unquote(parts.password),
        "endpoint_url": query.get("endpoint_url"),
        "region_name": query.get("region"),
        # boto would wait five minutes for a store that hangs.
        "client_config": Config(connect_timeout=5, read_timeout=20, retries={"total_max_attempts": 2}),
    }
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": {k: v for k, v in options.items() if v}}


def _split(name: str, value: str) -> SplitResult:
    """A bare / ? or # ends the host early, and libraries then quote the password as a bad port."""
    try:
        parts = urlsplit(value)
        _ = parts.port
    except ValueError:
        raise ImproperlyConfigured(
            f"{name} has no valid host and port. In a password, write / as %2F, ? as %3F and # as %23."
        ) from None
    return parts
