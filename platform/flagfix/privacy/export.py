"""All that is held about one person, found through the models, so that a new table is never left out."""

import base64
import json
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model, QuerySet

from flagfix.geo.cells import centre_of
from flagfix.geo.models import Visit
from flagfix.people.models import Person, Volunteer

# Secrets, bookkeeping, and other people's ids.
LEFT_OUT = {"digest", "key", "content", "staff_id", "cell"}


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
    held["photos"] = [
        settings.SITE_URL + each.get_absolute_url() for each in person.photos.exclude(problem=None)
    ]
    held["visits"] = [
        {"block": centre_of(visit.cell), "count": visit.count, "last_seen_at": visit.last_seen_at}
        for volunteer in Volunteer.objects.filter(pk=person.pk)
        for visit in Visit.objects.filter(visitor=volunteer.visitor)
    ]
    return json.dumps(
        {name: rows for name, rows in held.items() if rows}, cls=_Encoder, ensure_ascii=False, indent=1
    )


def _rows(rows: QuerySet[Model]) -> list[dict[str, Any]]:
    return [{name: value for name, value in row.items() if name not in LEFT_OUT} for row in rows.values()]
