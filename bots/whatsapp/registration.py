"""Registers the templates with Meta, in each language, and finds out how each stands there."""

from typing import Any, NamedTuple

from django.conf import settings
from django.utils import translation

from bots.whatsapp import codes
from bots.whatsapp.client import ApiError, Client
from bots.whatsapp.templates import TEMPLATES, Template

APPROVED = "APPROVED"
# Beside Meta's own, such as PENDING, REJECTED and PAUSED.
MISSING, REFUSED = "MISSING", "REFUSED"


class Standing(NamedTuple):
    name: str
    language: str
    status: str
    #: Meta may change it to MARKETING, which costs more.
    category: str = ""
    reason: str = ""
    is_new: bool = False


def standings(client: Client, *, register: bool = False) -> list[Standing]:
    """With `register`, those that Meta does not have are sent for review. The others are left alone."""
    theirs = {(each["name"], each["language"]): each for each in client.templates()}
    found = []
    for template in TEMPLATES:
        for language, _ in settings.LANGUAGES:
            if known := theirs.get((template.name, language)):
                found.append(_standing(template, language, known))
            elif register:
                found.append(_register(client, template, language))
            else:
                found.append(Standing(template.name, language, MISSING))
    return found


def not_approved(found: list[Standing]) -> str:
    """A sentence, or nothing if all are approved."""
    if not (count := sum(each.status != APPROVED for each in found)):
        return ""
    return (
        f"Meta has not approved {count} of the {len(found)} WhatsApp templates, so some offers and news "
        "cannot reach people who have not written for 24 hours."
    )


def _register(client: Client, template: Template, language: str) -> Standing:
    with translation.override(language):
        definition = template.definition()
    try:
        return _standing(template, language, client.add_template(definition))._replace(is_new=True)
    except ApiError as error:
        if error.code is None or error.code in codes.ACCOUNT_AT_FAULT | codes.TOO_FAST:
            raise
        return Standing(template.name, language, REFUSED, reason=str(error))


def _standing(template: Template, language: str, answer: dict[str, Any]) -> Standing:
    reason = "" if answer.get("rejected_reason") in (None, "NONE") else answer["rejected_reason"]
    return Standing(template.name, language, answer["status"], answer.get("category", ""), reason)
