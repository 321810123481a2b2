"""Release 0.1 knew a group of offers by their volunteer, campaign and moment. Each such group gets a key."""

from typing import Any
from uuid import uuid4

from django.db import migrations


def add_keys(apps: Any, schema_editor: Any) -> None:
    offers = apps.get_model("dispatch", "Offer").objects.filter(task__kind__in=["answer", "visit"])
    groups = (
        offers.exclude(volunteer=None)
        .values("volunteer", "created_at", "task__campaign")
        .order_by()
        .distinct()
    )
    for group in list(groups):
        offers.filter(**group).update(group=uuid4())


class Migration(migrations.Migration):
    dependencies = [("dispatch", "0004_slots_groups_and_notices")]

    operations = [migrations.RunPython(add_keys, migrations.RunPython.noop)]
