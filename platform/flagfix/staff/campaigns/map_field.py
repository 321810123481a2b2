"""What the fields of an area and of places share: each is drawn on a map, or read from a file."""

from typing import Any

from django import forms


class MapWidget(forms.Widget):
    """Its page loads the maps' files: see `staff/campaign.html`."""

    needs_multipart_form = True
    #: Where an empty map opens, as (lat, lon).
    centre: tuple[float, float] | None = None

    def value_omitted_from_data(self, data: Any, files: Any, name: str) -> bool:
        return False


class MapField(forms.Field):
    """Its submitted value has `file`, and `drawn`, which is empty when the map was left alone."""

    #: Whether what was sent could not be used.
    is_refused = False

    def clean(self, value: Any) -> Any:
        self.is_refused = True
        cleaned = super().clean(value)
        self.is_refused = False
        return cleaned

    def has_changed(self, initial: Any, data: Any) -> bool:
        return bool(data.file or data.drawn)

    def preview(self) -> dict[str, Any]:
        """What the page's script needs to show the value that was just cleaned."""
        raise NotImplementedError
