"""The page on which a volunteer sets, changes and removes their trip."""

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _

from flagfix.core.dispatch.trips import remove_trip, set_trip, trip_of
from flagfix.core.people.hours import EVERY_DAY, WEEKDAYS
from flagfix.core.people.models import Trip, Volunteer
from flagfix.lib.errors import Refused
from flagfix.web.fields import PlaceField
from flagfix.web.me.access import Me, volunteer_view
from flagfix.web.me.preferences import HOURS

TRIP = "/me/trip/"
AROUND_HOME = 0.03  # Degrees each way that a map shows at first.


class TripForm(forms.Form):
    place_from = PlaceField(
        label=_("Where does your trip start?"),
        help_text=_("Coordinates or a map link. Leave it empty to start at home."),
        required=False,
    )
    place_to = PlaceField(
        label=_("Where does your trip end?"),
        help_text=_("Coordinates or a map link."),
        error_messages={"required": _("Choose where your trip ends.")},
    )
    days = forms.MultipleChoiceField(
        label=_("On which days do you go?"),
        choices=[(day, day) for day in EVERY_DAY],
        error_messages={"required": _("Choose at least one day.")},
    )
    leaves_at = forms.TypedChoiceField(label=_("In which hour do you set out?"), coerce=int, choices=HOURS)
    returns_at = forms.TypedChoiceField(
        label=_("In which hour do you start back?"),
        coerce=int,
        choices=[("", _("No way back")), *HOURS],
        empty_value=None,
        required=False,
    )

    def save(self, volunteer: Volunteer) -> None:
        given = self.cleaned_data
        start = given["place_from"][:2] if given["place_from"] else (volunteer.home_lat, volunteer.home_lon)
        days = "".join(given["days"])
        set_trip(volunteer, start, given["place_to"][:2], days, given["leaves_at"], given["returns_at"])


@volunteer_view("GET", "POST")
def trip(me: Me) -> HttpResponse:
    stored, request = trip_of(me.volunteer), me.request
    form = TripForm(request.POST if request.method == "POST" else None, initial=_as_shown(stored))
    if form.is_valid():
        try:
            form.save(me.volunteer)
            return me.go(TRIP, str(_("Your trip is saved.")))
        except Refused as refusal:
            form.add_error(None, str(refusal))
    lat, lon = me.volunteer.home_lat, me.volunteer.home_lon
    view = (lat - AROUND_HOME, lon - AROUND_HOME, lat + AROUND_HOME, lon + AROUND_HOME)
    return me.show("trip", form=form, trip=stored, view=view, every_day=EVERY_DAY)


@volunteer_view("POST")
def remove(me: Me) -> HttpResponse:
    remove_trip(me.volunteer)
    return me.go(TRIP, str(_("Your trip is removed.")))


def _as_shown(trip: Trip | None) -> dict[str, object]:
    if trip is None:
        return {"days": list(WEEKDAYS), "leaves_at": 8}
    return {
        "place_from": f"{trip.from_lat:.4f}, {trip.from_lon:.4f}",
        "place_to": f"{trip.to_lat:.4f}, {trip.to_lon:.4f}",
        "days": list(trip.days),
        "leaves_at": trip.leaves_at,
        "returns_at": trip.returns_at,
    }
