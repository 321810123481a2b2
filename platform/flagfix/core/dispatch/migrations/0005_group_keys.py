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


def name_unsent_offers(apps: Any, schema_editor: Any) -> None:
    """So that they are worded afresh like any other, and never sent once they have run out."""
    offers = apps.get_model("dispatch", "Offer").objects
    unsent = offers.filter(state="offered", notice__state__in=["pending", "sending"])
    for offer, notice in list(unsent.values_list("pk", "notice")):
        notices = apps.get_model("outbox", "Notice").objects
        notices.filter(pk=notice).update(name="offers.new", about={"offer": offer})


class Migration(migrations.Migration):
    dependencies = [("dispatch", "0004_slots_groups_and_notices")]

    operations = [
        migrations.RunPython(add_keys, migrations.RunPython.noop),
        migrations.RunPython(name_unsent_offers, migrations.RunPython.noop),
    ]
