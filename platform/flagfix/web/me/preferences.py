"""A volunteer's settings.

The chat and the API change them too, so a page that was left open may show old values. The form carries
what it was shown with, and only what the volunteer changed from that is saved.
"""

from typing import Any

from django import forms
from django.conf import settings
from django.core import signing
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from assign import week
from flagfix.campaigns.models import Category
from flagfix.core.dispatch.trips import trip_of
from flagfix.core.dispatch.volunteers import change_preferences, skip_categories
from flagfix.core.people.hours import EVERY_DAY, PARTS, Part, as_free_hours, o_clock
from flagfix.core.people.models import Volunteer
from flagfix.geo.distances import distance, radii_km
from flagfix.web.me.access import OUT_OF_DATE, Me, volunteer_view
from flagfix.web.me.actions import SETTINGS
from flagfix.work.rounds.profile import TRAITS, set_trait

OFFERS_PER_DAY = (1, 2, 3, 5, 10, 20)
HOURS = [(hour, o_clock(hour)) for hour in range(24)]
#: The boxes in the grid of free hours, and the hours of the week that each stands for.
BOXES = {f"{day}-{name}": part.on(day) for day in EVERY_DAY for name, part in PARTS.items()}
QUIET_HOURS = {"quiet_from", "quiet_until"}
PLAIN = {"radius_km", "offers_per_day", "paused", *QUIET_HOURS}
SALT = "flagfix.web.me.preferences"


class SettingsForm(forms.Form):
    paused = forms.BooleanField(label=_("Pause my offers"), required=False)
    radius_km = forms.TypedChoiceField(label=_("Radius"), coerce=float)
    offers_per_day = forms.TypedChoiceField(label=_("Offers a day"), coerce=int)
    quiet_from = forms.TypedChoiceField(label=_("From"), coerce=int, choices=HOURS)
    quiet_until = forms.TypedChoiceField(label=_("Until"), coerce=int, choices=HOURS)
    free_hours = forms.MultipleChoiceField(choices=[(box, box) for box in BOXES], required=False)
    wanted = forms.MultipleChoiceField(required=False)
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)

    def __init__(self, volunteer: Volunteer, data: QueryDict | None) -> None:
        """Raises BadSignature if `shown` is not ours. Without it, the form's every value is saved."""
        self.volunteer = volunteer
        self.categories = list(
            Category.objects.filter(active=True).exclude(handling=Category.Handling.DANGER)
        )
        signed = data.get("shown") if data else None
        shown = signing.loads(signed, salt=SALT) if signed else self._as_stored()
        super().__init__(data, initial=shown)
        # What they had stays a choice, wherever it was set.
        self._offer("radius_km", [(km, distance(km)) for km in sorted({*radii_km(), shown["radius_km"]})])
        self._offer("offers_per_day", [(n, n) for n in sorted({*OFFERS_PER_DAY, shown["offers_per_day"]})])
        slugs = {*shown["wanted"], *(each.slug for each in self.categories)}
        self._offer("wanted", [(slug, slug) for slug in slugs])
        for name, trait in TRAITS.items():
            choices = [("", _("Not saying")), *trait.choices.items()]
            self.fields[name] = forms.ChoiceField(label=trait.question, choices=choices, required=False)

    @property
    def traits(self) -> list[forms.BoundField]:
        return [self[name] for name in TRAITS]

    @property
    def grid(self) -> dict[str, list[tuple[str, Part]]]:
        """By day, the name of each box and its part of the day."""
        return {day: [(f"{day}-{name}", part) for name, part in PARTS.items()] for day in EVERY_DAY}

    @property
    def shown(self) -> str:
        return signing.dumps(self.initial, salt=SALT)

    @transaction.atomic
    def save(self) -> None:
        volunteer, chosen, changed = self.volunteer, self.cleaned_data, set(self.changed_data)
        if "language" in changed:  # First, since a person is locked before their tasks.
            volunteer.person.language = chosen["language"]
            volunteer.person.save(update_fields=["language"])
        if changed & QUIET_HOURS:  # The two ends make one setting.
            changed |= QUIET_HOURS
        change_preferences(volunteer, **{name: chosen[name] for name in changed & PLAIN})
        for trait in changed & TRAITS.keys():
            set_trait(volunteer, trait, chosen[trait])
        if "wanted" in changed:
            self._save_categories(before=set(self.initial["wanted"]), after=set(chosen["wanted"]))
        if "free_hours" in changed:
            self._save_free_hours(
                before=set(self.initial.get("free_hours", [])), after=set(chosen["free_hours"])
            )

    def _save_free_hours(self, before: set[str], after: set[str]) -> None:
        """A box that was left alone keeps its hours, which an app may have set one by one."""
        free = week.hours_in(self.volunteer.free_hours)
        for box in before ^ after:
            free = free | BOXES[box] if box in after else free - BOXES[box]
        change_preferences(self.volunteer, free_hours=as_free_hours(free))

    def _save_categories(self, before: set[str], after: set[str]) -> None:
        still_skipped = self.volunteer.skipped_categories.exclude(slug__in=after - before)
        skip_categories(self.volunteer, [*still_skipped, *Category.objects.filter(slug__in=before - after)])

    def _as_stored(self) -> dict[str, Any]:
        volunteer, skipped = self.volunteer, set(self.volunteer.skipped_categories.all())
        free = week.hours_in(volunteer.free_hours)
        return {name: getattr(volunteer, name) for name in PLAIN} | {
            "language": volunteer.person.language,
            "free_hours": [box for box, hours in BOXES.items() if hours & free],
            "wanted": [each.slug for each in self.categories if each not in skipped],
            **{trait: volunteer.profile.get(trait) for trait in TRAITS},
        }

    def _offer(self, name: str, choices: list[Any]) -> None:
        field: Any = self.fields[name]
        field.choices = choices


@volunteer_view("GET", "POST")
def preferences(me: Me) -> HttpResponse:
    try:
        form = SettingsForm(me.volunteer, me.request.POST or None)
    except signing.BadSignature:
        return me.go(SETTINGS, str(OUT_OF_DATE), is_bad=True)
    if not form.is_valid():
        return me.show("settings", form=form, parts=PARTS.values(), trip=trip_of(me.volunteer))
    form.save()
    with translation.override(me.volunteer.person.language):
        return me.go(SETTINGS, str(_("Your settings are saved.")))
