"""What `check --deploy` tries besides Django's own checks. Each failure comes with its remedy."""

import secrets
from typing import Any

from django.conf import settings
from django.core.checks import INFO, WARNING, CheckMessage, Error, Warning
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.mail import get_connection
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

from flagfix.celery import app
from flagfix.core.outbox.channels import chats, has_mail_server, names_set_up
from flagfix.core.outbox.email.smtp import describe
from flagfix.lib.environment import NO_SENDER
from flagfix.lib.logs import redact


def check_address(**kwargs: Any) -> list[CheckMessage]:
    if settings.SITE_URL.startswith("https://"):
        return []
    hint = (
        "Set FLAGFIX_URL to the public https address. That also turns on secure cookies, HSTS and redirects."
    )
    return [Warning(f"The site's address is {settings.SITE_URL}.", hint, id="flagfix.W001")]


def check_database(**kwargs: Any) -> list[CheckMessage]:
    try:
        executor = MigrationExecutor(connection)
        has_postgis, encoding = _ask_postgresql() if connection.vendor == "postgresql" else (True, "UTF8")
    except DatabaseError as error:
        hint = "Check DATABASE_URL, and that the server is running."
        return [Error(f"The database does not answer: {redact(str(error))}", hint, id="flagfix.E001")]
    if not has_postgis:
        hint = "Install it on the database's server: on Debian, postgresql-<version>-postgis-3."
        return [Error("PostgreSQL has no PostGIS.", hint, id="flagfix.E002")]
    if encoding != "UTF8":
        hint = "Create it with ENCODING 'UTF8' TEMPLATE template0. `backup` and `restore` move what it holds."
        return [Error(f"The database's encoding is {encoding}.", hint, id="flagfix.E009")]
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return [
            Error("The database's tables are not up to date.", "Run `flagfix migrate`.", id="flagfix.E003")
        ]
    return []


def check_broker(**kwargs: Any) -> list[CheckMessage]:
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0).channel().close()
    except Exception as error:
        hint = "Check CELERY_BROKER_URL, and that Redis is running. Unset it to use the embedded broker."
        return [Error(f"The broker does not answer: {redact(str(error))}", hint, id="flagfix.E004")]
    return []


def check_storage(**kwargs: Any) -> list[CheckMessage]:
    try:
        default_storage.delete(default_storage.save(f"check-{secrets.token_hex(8)}", ContentFile(b"check")))
    except Exception as error:
        hint = "Check FLAGFIX_STORAGE_URL and the bucket's permissions, or that FLAGFIX_DATA_DIR is writable."
        return [Error(f"Photos cannot be stored: {redact(str(error))}", hint, id="flagfix.E005")]
    return []


def check_mail(**kwargs: Any) -> list[CheckMessage]:
    """Signs in to the mail server, and sends nothing."""
    if not has_mail_server():
        hint = "Set EMAIL_URL. Until then mail is written to a folder, and nobody can join by email."
        level = INFO if names_set_up() & {chat.name for chat in chats()} else WARNING  # A chat is enough.
        return [CheckMessage(level, "There is no mail server.", hint, id="flagfix.W005")]
    found: list[CheckMessage] = []
    if settings.DEFAULT_FROM_EMAIL == NO_SENDER:
        hint = "Set FLAGFIX_FROM_EMAIL to an address that the mail server lets you send from."
        found.append(Error(f"Mail would come from {NO_SENDER}.", hint, id="flagfix.E011"))
    try:
        with get_connection():
            pass
    except OSError as error:
        hint = (
            "Check EMAIL_URL: its host, port, user and password. Port 465 is smtps://, and 587 smtp+tls://."
        )
        found.append(
            Error(f"The mail server cannot be used: {redact(describe(error))}", hint, id="flagfix.E012")
        )
    return found


def _ask_postgresql() -> tuple[bool, str]:
    """Whether it has PostGIS, and the database's encoding."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgis'),"
            " current_setting('server_encoding')"
        )
        return cursor.fetchone()


CHECKS = (check_address, check_database, check_broker, check_storage, check_mail)
