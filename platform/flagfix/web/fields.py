"""Form fields that read what people type the way the chat does."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from flagfix.files.text import clean_text
from flagfix.geo import coordinates


class WordsField(forms.CharField):
    """Cleaned before it is measured, since a browser sends each line break as two characters."""

    def to_python(self, value: Any) -> str:
        return clean_text(str(value or ""))


class PlaceField(forms.Field):
    """Coordinates or a map link, as (lat, lon)."""

    widget = forms.TextInput(attrs={"autocomplete": "off", "spellcheck": "false"})

    def to_python(self, value: Any) -> tuple[float, float] | None:
        if not (typed := clean_text(str(value or ""))):
            return None
        if place := coordinates.parse(typed):
            return place
        raise forms.ValidationError(_("Give the latitude and longitude, like 40.7128, -74.0060."))


class NewsAddressField(forms.EmailField):
    def __init__(self) -> None:
        super().__init__(
            label=_("Your email (optional)"),
            help_text=_("For news of this problem only. It is never shown, and one click stops the emails."),
            required=False,
            max_length=254,
            widget=forms.EmailInput(attrs={"autocomplete": "email"}),
        )

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").lower()
