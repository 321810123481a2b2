"""Discovery, and our categories as Open311 services."""

import hashlib
import json
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from flagfix.campaigns.answers import option_label
from flagfix.campaigns.models import Category, Question
from flagfix.lib.errors import Refused
from flagfix.open311.models import Changeset
from flagfix.open311.wire import Call, Document

DATATYPES: dict[str, str] = {
    Question.Kind.TEXT: "string",
    Question.Kind.NUMBER: "number",
    Question.Kind.YES_NO: "singlevaluelist",
    Question.Kind.CHOICE: "singlevaluelist",
}
DESCRIPTIONS: dict[str, str] = {
    Category.Handling.VOLUNTEERS: "Volunteers verify it and fix it.",
    Category.Handling.CITY: "Volunteers verify it, and the city is to fix it.",
    Category.Handling.DANGER: "It waits for staff. If anybody is in danger, call the emergency services.",
}


def discovery(call: Call) -> Document:
    changeset = _changeset().created_at
    endpoint = {
        "specification": "http://wiki.open311.org/GeoReport_v2",
        "url": f"{settings.SITE_URL}/open311/v2/",
        "changeset": changeset,
        "type": "test" if settings.SANDBOX_URL else "production",
        "formats": ["text/xml", "application/json"],
    }
    content = {
        "changeset": changeset,
        "contact": f"Write to {settings.DEFAULT_FROM_EMAIL}.",
        "key_service": f"Reading needs no key. For one to post with, write to {settings.DEFAULT_FROM_EMAIL}.",
        "endpoints": [endpoint],
    }
    return Document("discovery", content)


def list_services(call: Call) -> Document:
    return Document("services", [_service(category) for category in _offered()])


def define_service(call: Call, code: str) -> Document:
    category = service_with_code(code)
    attributes = [_attribute(each, order) for order, each in enumerate(category.questions.all(), start=1)]
    return Document("service_definition", {"service_code": category.slug, "attributes": attributes})


def service_with_code(code: str) -> Category:
    category = _offered().filter(slug=code).first()
    if category is None:
        codes = ", ".join(each.slug for each in _offered())
        raise Refused("not_found", f"There is no such service_code. Choose from: {codes}.")
    return category


def _offered() -> QuerySet[Category]:
    return Category.objects.filter(active=True).prefetch_related("questions")


def _service(category: Category) -> dict[str, Any]:
    return {
        "service_code": category.slug,
        "service_name": category.local_name,
        "description": DESCRIPTIONS[category.handling],
        "metadata": bool(category.questions.all()),
        "type": "realtime",
        "keywords": None,
        "group": None,
    }


def _attribute(question: Question, order: int) -> dict[str, Any]:
    return {
        "variable": True,
        "code": question.code,
        "datatype": DATATYPES[question.kind],
        "required": question.required,
        "datatype_description": None,
        "order": order,
        "description": question.text,
        "values": [{"key": option, "name": option_label(question, option)} for option in question.options],
    }


def _changeset() -> Changeset:
    rows = [list(model.objects.order_by("pk").values_list()) for model in (Category, Question)]
    digest = hashlib.sha256(json.dumps(rows).encode()).hexdigest()
    latest = Changeset.objects.order_by("pk").last()
    return latest if latest and latest.digest == digest else Changeset.objects.create(digest=digest)
