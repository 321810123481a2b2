"""All that is held about one person, found through the models, so that a new table is never left out."""

import base64
import json
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model, QuerySet

from flagfix.core.people.models import Contact, Person, Volunteer
from flagfix.core.privacy.erasure import replies_to
from flagfix.core.privacy.photo_links import link_to, link_to_row
from flagfix.geo.cells import centre_of
from flagfix.geo.models import Visit
from flagfix.lib.limits.counting import count

EXPORTS_PER_HOUR = 5
SECRETS = {"digest", "key", "fingerprint", "session_key", "session_data"}
# Also bookkeeping, and other people's ids.
LEFT_OUT = SECRETS | {"content", "cell", "staff_id"}


class _Encoder(DjangoJSONEncoder):
    def default(self, value: Any) -> Any:
        return (
            base64.b64encode(value).decode()
            if isinstance(value, bytes | memoryview)
            else super().default(value)
        )


def export_on_request(person: Person) -> str:
    count(f"exports by:{person.identity}", EXPORTS_PER_HOUR, timedelta(hours=1))
    return export_person(person)


def export_person(person: Person) -> str:
    """As JSON."""
    held: dict[str, Any] = {"person": _rows(Person.objects.filter(pk=person.pk))[0]}
    for model in apps.get_models(include_auto_created=True):
        for field in model._meta.local_fields:
            if field.related_model in (Person, Volunteer):
                rows = _rows(model._base_manager.filter(**{field.attname: person.pk}).order_by("pk"))
                for row in rows:
                    # A name in the media storage tells them nothing. Where the photo is theirs, a link does.
                    if row.pop("photo", "") and field.related_model is Volunteer:
                        row["photo"] = link_to_row(model, row["id"], person)
                held.setdefault(model._meta.label_lower, []).extend(rows)
            elif field.related_model is Contact:
                rows = _rows(model._base_manager.filter(**{f"{field.name}__person": person}).order_by("pk"))
                held.setdefault(model._meta.label_lower, []).extend(rows)
    held["photos"] = [link_to(photo, person) for photo in person.photos.select_related("problem")]
    held["staff_replies"] = _rows(replies_to(person))
    held["staff_actions"] = _staff_actions(person)
    held["visits"] = [
        {"block": centre_of(visit.cell), "count": visit.count, "last_seen_at": visit.last_seen_at}
        for volunteer in Volunteer.objects.filter(pk=person.pk)
        for visit in Visit.objects.filter(visitor=volunteer.visitor)
    ]
    return json.dumps(
        {name: rows for name, rows in held.items() if rows}, cls=_Encoder, ensure_ascii=False, indent=1
    )


def _staff_actions(person: Person) -> list[Any]:
    """The admin's log names a row by its kind and id. A volunteer has their person's id."""
    entries = LogEntry.objects.filter(
        content_type__app_label=Person._meta.app_label,
        content_type__model__in=[Person._meta.model_name, Volunteer._meta.model_name],
        object_id=str(person.pk),
    )
    return list(entries.order_by("pk").values("action_time", "change_message"))


def _rows(rows: QuerySet[Model]) -> list[dict[str, Any]]:
    return [{name: value for name, value in row.items() if name not in LEFT_OUT} for row in rows.values()]
