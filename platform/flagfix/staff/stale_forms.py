"""A change form that was left open does not undo what somebody else has saved meanwhile.

The page carries a hash of each field as it was shown. On saving, a field that has changed since then keeps
its new value, unless this form changes it too: then nothing is saved until staff have seen that.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.crypto import salted_hmac
from django.utils.text import capfirst

from flagfix.staff.campaigns.map_field import MapField, MapWidget

INPUT = "_shown"
LONGEST_QUOTED = 200

#: What a browser sends, by the name of the input.
Inputs = dict[str, list[str]]


class CompoundWidget(forms.Widget):
    """A widget with several inputs of its own making."""

    def saved_inputs(self, name: str, value: Any) -> Inputs:
        """What they send when they are left as they were shown."""
        raise NotImplementedError


@dataclass
class Merge:
    #: What was sent, with the others' changes in place of the values that were out of date.
    data: QueryDict
    #: The labels of those fields.
    kept: list[str] = field(default_factory=list)
    #: A complaint for each field that both have changed.
    clashes: list[str] = field(default_factory=list)

    def put(self, inputs: Inputs) -> None:
        for name, values in inputs.items():
            self.data.pop(name, None)
            if values:
                self.data.setlist(name, values)


class SavedRow:
    """A row's unbound form and formsets, which show it as it is saved."""

    def __init__(self, form: forms.BaseForm, formsets: Sequence[Any]) -> None:
        self._form, self._formsets = form, formsets

    def stamp(self) -> str:
        """For the page to send back as `INPUT`."""
        return json.dumps({key: _digest(_state(each)) for key, each, _ in self._fields()})

    def merge(self, data: QueryDict, files: Mapping[str, Any]) -> Merge:
        merge, shown = Merge(data.copy()), _read_stamp(data.get(INPUT, ""))
        for key, bound, name in self._fields(data):
            if key not in shown or shown[key] == _digest(_state(bound)):
                continue
            if isinstance(bound.field, MapField):  # A map that is left alone sends nothing.
                if bound.field.has_changed(None, bound.field.widget.value_from_datadict(data, files, name)):
                    merge.clashes.append(_complaint(bound))
                continue
            saved = _saved_inputs(bound, name)
            sent = {each: _tidy(data.getlist(each)) for each in saved}
            if _digest(list(sent.values())) == shown[key]:
                merge.kept.append(str(bound.label))
                merge.put(saved)
            elif sent != saved:
                merge.clashes.append(_complaint(bound))
        for formset in self._formsets:
            still_there = {str(form.instance.pk) for form in formset.initial_forms}
            for row, prefix in _rows_in(data, formset).items():
                if row not in still_there:  # Django would refuse the form, and not say why.
                    merge.kept.append(capfirst(formset.model._meta.verbose_name_plural))
                    merge.put({f"{prefix}-DELETE": ["on"]})
        return merge

    def _fields(self, data: QueryDict | None = None) -> Iterator[tuple[str, forms.BoundField, str]]:
        """Each field's lasting key, and its name in `data`, where an inline row may have another number."""
        for bound in self._form:
            yield bound.name, bound, bound.html_name
        for formset in self._formsets:
            prefixes = _rows_in(data, formset) if data else {}
            for form in formset.initial_forms:
                row = str(form.instance.pk)
                for bound in form.visible_fields():
                    name = f"{prefixes.get(row, form.prefix)}-{bound.name}"
                    yield f"{formset.prefix}/{row}/{bound.name}", bound, name


def _rows_in(data: QueryDict, formset: Any) -> dict[str, str]:
    """The prefix of each saved inline row's inputs, by the row's id."""
    id_input = re.compile(rf"({re.escape(formset.prefix)}-\d+)-{formset.model._meta.pk.name}")
    return {str(row): found[1] for name, row in data.items() if row and (found := id_input.fullmatch(name))}


def _state(bound: forms.BoundField) -> object:
    if isinstance(bound.field, MapField):
        return bound.field.preview()
    return list(_saved_inputs(bound, bound.html_name).values())


def _saved_inputs(bound: forms.BoundField, name: str) -> Inputs:
    widget, value = bound.field.widget, bound.value()
    if isinstance(widget, CompoundWidget):
        return {each: _tidy(values) for each, values in widget.saved_inputs(name, value).items()}
    if isinstance(widget, forms.CheckboxInput):
        return {name: ["on"] if value else []}
    if isinstance(widget, forms.PasswordInput):
        return {name: []}
    return {name: _tidy(value if isinstance(value, list | tuple) else [value])}


def _tidy(values: Sequence[Any]) -> list[str]:
    """Without the differences that a browser makes by itself."""
    texts = (str(value).replace("\r\n", "\n").strip() for value in values if value is not None)
    return sorted(filter(None, texts))


def _complaint(bound: forms.BoundField) -> str:
    now = ""
    if not isinstance(bound.field.widget, CompoundWidget | MapWidget | forms.CheckboxInput):
        now = f" to “{_in_words(bound)[:LONGEST_QUOTED]}”"
    return (
        f"While this form was open, somebody else changed “{bound.label}”{now}. "
        "Nothing was saved. To put yours in its place, save again."
    )


def _in_words(bound: forms.BoundField) -> str:
    labels: dict[str, str] = {}
    for value, label in getattr(bound.field, "choices", ()):
        group = label if isinstance(label, list | tuple) else [(value, label)]
        labels |= {str(value): str(label) for value, label in group}
    values = _saved_inputs(bound, bound.name)[bound.name]
    return ", ".join(labels.get(value, value) for value in values)


def _read_stamp(text: str) -> dict[str, str]:
    """Empty for a script that sends none, whose values are then all taken as they come."""
    with suppress(ValueError, RecursionError):
        if isinstance(stamp := json.loads(text), dict):
            return stamp
    return {}


def _digest(state: object) -> str:
    return salted_hmac("flagfix.staff.stale_forms", ascii(state), algorithm="sha256").hexdigest()[:16]
