"""What the forms of surveys and rounds share: their places and their schedule."""

from typing import Any, cast

from django.db import models

from flagfix.lib.errors import Refused
from flagfix.staff.access import volunteers_of
from flagfix.staff.campaigns.form import CampaignForm, folded
from flagfix.staff.campaigns.places_field import PlacesField
from flagfix.staff.fields import number_field
from flagfix.work.places.listing import lay_grid
from flagfix.work.places.models import MOST_HOURS, Schedule

GRID = folded(
    "Or lay a grid", "grid_metres", "area", description="Its places are added to the map when you save."
)


class PlacesForm(CampaignForm):
    #: The model that holds this kind's own settings, and those of its fields that the form has.
    settings_model: type[models.Model]
    settings_fields: tuple[str, ...] = ()

    places = PlacesField(required=False)
    grid_metres = number_field("Metres between places", 10, 100_000, "Empty: no grid.", required=False)
    repeat_hours = number_field(
        "Start again every (hours)",
        1,
        MOST_HOURS,
        "Empty: once. 24 is daily, and 168 weekly.",
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["area"].label = "Area of the grid"
        area, places = self.fields["area"].widget, self.fields["places"].widget
        if pk := self.instance.pk:
            places.places = list(self.instance.places.filter(retired=False))
            schedule = Schedule.objects.filter(pk=pk).values("open_hours", "repeat_hours")
            own = self.settings_model._default_manager.filter(pk=pk).values(*self.settings_fields)
            self.initial = {**self.initial, **(schedule.first() or {}), **(own.first() or {})}
        first = [(place.lat, place.lon) for place in places.places[:1]]
        homes = volunteers_of(self.user).order_by("-pk").values_list("home_lat", "home_lon")
        area.centre = places.centre = first[0] if first else area.centre or homes.first()

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if "places" in data and not {"area", "grid_metres"} & self.errors.keys():
            try:
                self._add_grid(data)
            except Refused as refusal:
                self.add_error("grid_metres", str(refusal))
            else:
                if not data["places"]:
                    self.add_error("places", "Add a place: tap the map, upload a file, or lay a grid.")
        return data

    def settings(self) -> dict[str, Any]:
        """What `save_survey` and `save_round` take besides the campaign and its places."""
        return {
            name: self.cleaned_data[name] for name in ("open_hours", "repeat_hours", *self.settings_fields)
        }

    def _add_grid(self, data: dict[str, Any]) -> None:
        if not data["grid_metres"]:
            if data["area"] and "area" in self.changed_data:
                raise Refused("no_spacing", "Say how far apart the grid's places are, or clear its area.")
            return
        if not data["area"]:
            raise Refused("no_area", "Draw or upload the grid's area below.")
        if not (grid := lay_grid(data["area"], data["grid_metres"])):
            raise Refused("no_places", "No point of a grid that wide falls inside the area.")
        data["places"] = cast(PlacesField, self.fields["places"]).merge(grid + data["places"])
