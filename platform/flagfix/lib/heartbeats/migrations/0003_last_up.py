"""The site was last up when it last swept, so the stop for this upgrade counts as an outage."""

from typing import Any

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    heartbeats = apps.get_model("heartbeats", "Heartbeat").objects
    for sweep in heartbeats.filter(name="sweep"):
        heartbeats.get_or_create(name="up", defaults={"at": sweep.at})


class Migration(migrations.Migration):
    dependencies = [("heartbeats", "0002_heartbeat_clock_ahead")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
