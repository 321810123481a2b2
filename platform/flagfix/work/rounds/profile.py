"""The optional profile from which route policies mix unlike people. Nothing in it is sensitive."""

from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from flagfix.core.dispatch.volunteers import change_preferences
from flagfix.core.people.models import Volunteer
from flagfix.lib.errors import Refused


class Trait(NamedTuple):
    question: StrOrPromise
    choices: dict[str, StrOrPromise]


TRAITS = {
    "travel": Trait(_("Getting around"), {"foot": _("On foot"), "bike": _("By bike"), "car": _("By car")}),
    "free": Trait(
        _("Usually free"), {"days": _("Daytime"), "evenings": _("Evenings"), "weekends": _("Weekends")}
    ),
    "eye": Trait(
        _("An eye for"), {"nature": _("Nature"), "streets": _("Streets"), "buildings": _("Buildings")}
    ),
}


def set_trait(volunteer: Volunteer, trait: str, choice: str) -> None:
    """An empty choice takes their answer back."""
    if trait not in TRAITS or (choice and choice not in TRAITS[trait].choices):
        raise Refused("bad_setting", _("That is not one of the choices."))
    profile = volunteer.profile | {trait: choice}
    change_preferences(volunteer, profile={name: value for name, value in profile.items() if value})


def as_numbers(profile: dict[str, Any]) -> list[float]:
    """One column for each choice. A question left open lies midway between its choices."""
    return [
        float(profile[name] == choice) if profile.get(name) in list(trait.choices) else 1 / len(trait.choices)
        for name, trait in TRAITS.items()
        for choice in trait.choices
    ]
