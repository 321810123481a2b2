"""Form fields that several pages use."""

from typing import Any

from django import forms
from unfold import widgets

from flagfix.lib.text import clean_text


class WordsField(forms.CharField):
    """Text that goes into a chat message. It is one line, or a box of `rows`."""

    def __init__(self, rows: int = 1, **options: Any) -> None:
        box = widgets.UnfoldAdminTextareaWidget({"rows": rows})
        super().__init__(widget=box if rows > 1 else widgets.UnfoldAdminTextInputWidget, **options)

    def to_python(self, value: Any) -> str:
        return clean_text(super().to_python(value) or "")


def number_field(
    label: str, least: int, most: int, help_text: str = "", **options: Any
) -> forms.IntegerField:
    widget = widgets.UnfoldAdminIntegerFieldWidget
    return forms.IntegerField(
        label=label, min_value=least, max_value=most, help_text=help_text, widget=widget, **options
    )
