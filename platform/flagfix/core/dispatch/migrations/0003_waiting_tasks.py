"""Gives the tasks that are waiting their reason: nobody to ask, or the reporter's day to confirm a fix."""

from typing import Any

from django.db import migrations, models


def fill(apps: Any, schema_editor: Any) -> None:
    tasks = apps.get_model("dispatch", "Task").objects.filter(state="open")
    tasks.exclude(waiting_since=None).update(obstacle="nobody")
    tasks.filter(kind="confirm", waves=0, tried=False, offers=None).update(opens_at=models.F("due_at"))


class Migration(migrations.Migration):
    dependencies = [("dispatch", "0002_withdrawals_and_obstacles")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
