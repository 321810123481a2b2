"""Release 0.1 kept volunteers' sessions among the staff's, and bans among the counters of limits."""

import json
import zlib
from datetime import timedelta
from typing import Any

from django.apps.registry import Apps
from django.core.signing import b64_decode
from django.db import migrations
from django.utils import timezone

LONGEST_LIMIT = timedelta(days=1)
BAN_KEPT_FOR = timedelta(days=365)


def read_session(stored: str) -> dict[str, Any]:
    """Not checking the signature: under another secret key a session is of no use, but still names them."""
    payload = stored.partition(":")[0]
    try:
        data = b64_decode(payload.removeprefix(".").encode())
        return json.loads(zlib.decompress(data) if payload.startswith(".") else data)
    except (ValueError, zlib.error):
        return {}


def move_sessions(apps: Apps, schema_editor: object) -> None:
    """The sessions of people who were erased go for good."""
    sessions = apps.get_model("sessions", "Session").objects
    sign_ins = apps.get_model("privacy", "SignIn").objects
    people = apps.get_model("people", "Person").objects
    for row in list(sessions.values()):
        data = read_session(row["session_data"])
        if "telegram_id" in data:
            if people.filter(pk=data["person"], telegram_id=data["telegram_id"]).exists():
                sign_ins.create(person_id=data["person"], **row)
            sessions.filter(pk=row["session_key"]).delete()


def move_bans(apps: Apps, schema_editor: object) -> None:
    """A counter's key is a hash, so a ban is known by lasting longer than any limit."""
    counters = apps.get_model("limits", "Counter").objects.filter(
        expires_at__gt=timezone.now() + LONGEST_LIMIT
    )
    bans = apps.get_model("privacy", "KeptBan").objects
    for counter in counters:
        bans.create(digest=counter.key, erased_at=counter.expires_at - BAN_KEPT_FOR)
    counters.delete()


class Migration(migrations.Migration):
    dependencies = [
        ("limits", "0001_initial"),
        ("privacy", "0001_initial"),
        ("sessions", "0001_initial"),
    ]

    operations = [
        migrations.RunPython(move_sessions, migrations.RunPython.noop),
        migrations.RunPython(move_bans, migrations.RunPython.noop),
    ]
