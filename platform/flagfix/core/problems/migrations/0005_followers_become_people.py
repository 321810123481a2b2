"""Each address that follows problems becomes a person, and each email becomes a notice."""

import re
from typing import Any

from django.db import migrations

FOLLOWER_KEY = re.compile(r"/updates/([0-9a-f-]{36})/stop/")


def make_people(apps: Any, schema_editor: Any) -> None:
    followers = apps.get_model("problems", "Follower").objects
    followers.exclude(person=None).update(confirmed=True)
    by_address: dict[str, list[Any]] = {}
    for follower in followers.exclude(email="").order_by("confirmed", "created_at"):
        by_address.setdefault(follower.email, []).append(follower)
    for address, theirs in by_address.items():
        latest = theirs[-1]  # Confirmed, if any is.
        person = apps.get_model("people", "Person").objects.create(
            language=latest.language,
            reachable=latest.confirmed,
            created_at=min(each.created_at for each in theirs),
        )
        person.contacts.create(channel="email", address=address, confirmed=latest.confirmed)
        followers.filter(pk__in=[each.pk for each in theirs]).update(person=person)


def make_notices(apps: Any, schema_editor: Any) -> None:
    notices, followers = (
        apps.get_model("outbox", "Notice").objects,
        apps.get_model("problems", "Follower").objects,
    )
    notices.filter(receipt=None).update(receipt="")
    referrals = apps.get_model("problems", "Problem").objects
    for email in apps.get_model("outbox", "Email").objects.order_by("pk"):
        key = FOLLOWER_KEY.search(email.headers.get("List-Unsubscribe", ""))
        follower = followers.filter(key=key[1], email=email.to).first() if key else None
        notice = notices.create(
            person_id=follower and follower.person_id,
            about={"problem": follower.problem_id} if follower else {},
            channel="email",
            address=email.to,
            receipt="",
            content={"subject": email.subject, "body": email.body, "headers": email.headers},
            **{name: getattr(email, name) for name in ("state", "attempts", "error", "created_at", "due_at")},
        )
        referrals.filter(referral_email=email).update(referral_notice=notice)


def empty_the_queue(apps: Any, schema_editor: Any) -> None:
    """Only a database with no people can go back this far, as when an older backup is restored into it."""
    schema_editor.execute("DELETE FROM outbox_message WHERE person_id IS NULL")


class Migration(migrations.Migration):
    dependencies = [("problems", "0004_referral_notice"), ("people", "0005_remove_person_telegram_id")]

    operations = [
        migrations.RunPython(make_people, migrations.RunPython.noop),
        migrations.RunPython(make_notices, empty_the_queue),
    ]
