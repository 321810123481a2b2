"""A volunteer's settings."""

from typing import Any

from django import forms
from django.conf import settings
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from flagfix.campaigns.models import Category
from flagfix.dispatch.volunteers import change_preferences, skip_categories
from flagfix.outbox.templatetags.chat import distance, radii_km
from flagfix.people.models import Volunteer
from flagfix.rounds.profile import TRAITS
from flagfix.web.me.access import Me, volunteer_view
from flagfix.web.me.actions import SETTINGS

OFFERS_PER_DAY = (1, 2, 3, 5, 10, 20)
HOURS = [(hour, f"{hour:02}:00") for hour in range(24)]
PLAIN = ("radius_km", "offers_per_day", "quiet_from", "quiet_until", "paused")


class SettingsForm(forms.Form):
    paused = forms.BooleanField(label=_("Pause my offers"), required=False)
    radius_km = forms.TypedChoiceField(label=_("Radius"), coerce=float)
    offers_per_day = forms.TypedChoiceField(label=_("Offers a day"), coerce=int)
    quiet_from = forms.TypedChoiceField(label=_("From"), coerce=int, choices=HOURS)
    quiet_until = forms.TypedChoiceField(label=_("Until"), coerce=int, choices=HOURS)
    wanted = forms.MultipleChoiceField(required=False)
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)

    def __init__(self, volunteer: Volunteer, data: QueryDict | None) -> None:
        self.volunteer = volunteer
        self.categories = list(
            Category.objects.filter(active=True).exclude(handling=Category.Handling.DANGER)
        )
        self.skipped = set(volunteer.skipped_categories.all())
        initial = {name: getattr(volunteer, name) for name in PLAIN} | {
            "language": volunteer.person.language,
            "wanted": [each.slug for each in self.categories if each not in self.skipped],
            **{trait: volunteer.profile.get(trait) for trait in TRAITS},
        }
        super().__init__(data, initial=initial)
        # What they have now stays a choice, wherever it was set.
        self._offer("radius_km", [(km, distance(km)) for km in sorted({*radii_km(), volunteer.radius_km})])
        self._offer("offers_per_day", [(n, n) for n in sorted({*OFFERS_PER_DAY, volunteer.offers_per_day})])
        self._offer("wanted", [(each.slug, each.slug) for each in self.categories])
        for name, trait in TRAITS.items():
            choices = [("", _("Not saying")), *trait.choices.items()]
            self.fields[name] = forms.ChoiceField(label=trait.question, choices=choices, required=False)

    @property
    def traits(self) -> list[forms.BoundField]:
        return [self[name] for name in TRAITS]

    @transaction.atomic
    def save(self) -> None:
        volunteer, chosen = self.volunteer, self.cleaned_data
        others = {name: value for name, value in volunteer.profile.items() if name not in TRAITS}
        profile = others | {name: chosen[name] for name in TRAITS if chosen[name]}
        change_preferences(volunteer, profile=profile, **{name: chosen[name] for name in PLAIN})
        unwanted = [each for each in self.categories if each.slug not in chosen["wanted"]]
        skip_categories(volunteer, [*self.skipped.difference(self.categories), *unwanted])
        volunteer.person.language = chosen["language"]
        volunteer.person.save(update_fields=["language"])

    def _offer(self, name: str, choices: list[Any]) -> None:
        field: Any = self.fields[name]
        field.choices = choices


@volunteer_view("GET", "POST")
def preferences(me: Me) -> HttpResponse:
    form = SettingsForm(me.volunteer, me.request.POST or None)
    if not form.is_valid():
        return me.show("settings", form=form)
    form.save()
    with translation.override(me.volunteer.person.language):
        return me.go(SETTINGS, str(_("Your settings are saved.")))
