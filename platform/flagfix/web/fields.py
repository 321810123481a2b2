"""Form fields that read what people type the way the chat does, and the "me too" form."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from flagfix.geo import coordinates
from flagfix.geo.map_links import Spot
from flagfix.lib.emails import read_email
from flagfix.lib.errors import Refused
from flagfix.lib.text import clean_text


class WordsField(forms.CharField):
    """Cleaned before it is measured, since a browser sends each line break as two characters."""

    def to_python(self, value: Any) -> str:
        return clean_text(str(value or ""))


class PlaceField(forms.Field):
    """Coordinates or a map link."""

    widget = forms.TextInput(attrs={"spellcheck": "false"})

    def to_python(self, value: Any) -> Spot | None:
        if not (typed := clean_text(str(value or ""))):
            return None
        try:
            return coordinates.read_position(typed)
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


class AddressField(forms.EmailField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=254, widget=forms.EmailInput(attrs={"autocomplete": "email"}), **options)

    def to_python(self, value: Any) -> str:
        try:
            return read_email(typed) if (typed := super().to_python(value)) else ""
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


class NewsAddressField(AddressField):
    def __init__(self) -> None:
        super().__init__(
            label=_("Your email (optional)"),
            help_text=_("For news of this problem only. It is never shown, and one click stops the emails."),
            required=False,
        )


class MeTooForm(forms.Form):
    """For somebody who is counted already, all that is left to ask for is news, which needs an address."""

    email = NewsAddressField()

    def __init__(self, data: QueryDict | None, *, is_counted: bool) -> None:
        super().__init__(data)
        if is_counted and "me_too" not in self.data:  # With it, this is that button's double click.
            email = self.fields["email"]
            email.label, email.required = _("Your email"), True
            email.error_messages["required"] = _("To get news, give your email address.")
