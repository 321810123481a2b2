"""All that is held about one person, found through the models, so that a new table is never left out."""

import base64
import json
from typing import Any

from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model, QuerySet

from flagfix.geo.cells import centre_of
from flagfix.geo.models import Visit
from flagfix.people.models import Person, Volunteer
from flagfix.privacy.erasure import replies_to
from flagfix.privacy.photo_links import link_to
from flagfix.surveys.models import Answer

SECRETS = {"digest", "key", "fingerprint", "session_key", "session_data"}
# Also bookkeeping, other people's ids, and names in the media storage.
LEFT_OUT = SECRETS | {"content", "cell", "staff_id", "photo"}


class _Encoder(DjangoJSONEncoder):
    def default(self, value: Any) -> Any:
        return (
            base64.b64encode(value).decode()
            if isinstance(value, bytes | memoryview)
            else super().default(value)
        )


def export_person(person: Person) -> str:
    """As JSON."""
    held: dict[str, Any] = {"person": _rows(Person.objects.filter(pk=person.pk))[0]}
    for model in apps.get_models(include_auto_created=True):
        for field in model._meta.local_fields:
            if field.related_model in (Person, Volunteer):
                rows = _rows(model._base_manager.filter(**{field.attname: person.pk}).order_by("pk"))
                held.setdefault(model._meta.label_lower, []).extend(rows)
    held["photos"] = [link_to(photo, person) for photo in person.photos.select_related("problem")]
    with_photo = Answer.objects.filter(volunteer=person.pk).exclude(photo="").in_bulk()
    for row in held[Answer._meta.label_lower]:
        row["photo"] = link_to(with_photo[row["id"]], person) if row["id"] in with_photo else ""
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
