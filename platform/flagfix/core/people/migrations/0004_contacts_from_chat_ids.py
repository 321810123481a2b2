"""Everybody in release 0.1 was a Telegram user. Each gets that as their contact."""

from typing import Any

from django.db import migrations


def add_contacts(apps: Any, schema_editor: Any) -> None:
    contact = apps.get_model("people", "Contact")
    people = (
        apps.get_model("people", "Person")
        .objects.order_by("pk")
        .values_list("pk", "telegram_id", "reachable")
    )
    contact.objects.bulk_create(
        (
            contact(person_id=pk, channel="telegram", address=str(chat_id), confirmed=True, working=reachable)
            for pk, chat_id, reachable in people
        ),
        batch_size=2000,
    )


class Migration(migrations.Migration):
    dependencies = [("people", "0003_contact"), ("privacy", "0002_from_release_0_1")]

    operations = [migrations.RunPython(add_contacts, migrations.RunPython.noop)]
