"""Form fields for a policy in plain words, and for the options of whichever one is chosen."""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import Any

from django import forms
from django.template.loader import render_to_string

import assign
from flagfix.staff.stale_forms import CompoundWidget, Inputs

FAMILY_TITLES = {
    "wave": "Ask a few people at a time",
    "budget": "Buy several answers to each task",
    "geo": "Share out tasks in batches",
    "cover": "Surveys",
    "route": "Rounds",
}
OPTION_LABELS = {
    "k": "Most people asked at once",
    "explore": "Trying newcomers",
    "budget": "Budget",
    "pay_high": "Price of a trusted volunteer",
    "pay_medium": "Price of a newcomer",
    "city_km": "Width of the town (km)",
    "confidence": "Wanted confidence",
    "entropy_weight": "Quiet places against travel",
    "max_entropy": "Busiest place",
    "km_per_task": "Longest detour for a stop (km)",
    "diversity": "Worth of a mixed team",
    "iterations": "Search effort",
}


def policies_in(families: Collection[str]) -> list[assign.Description]:
    return [policy for policy in map(assign.describe, assign.names()) if policy.family in families]


def policy_choices(policies: Iterable[assign.Description]) -> list[tuple[str, list[tuple[str, str]]]]:
    return [
        (FAMILY_TITLES[family], [(policy.name, policy.title) for policy in members])
        for family, members in groupby(policies, lambda policy: policy.family)
    ]


def option_label(option: assign.Option) -> str:
    return OPTION_LABELS.get(option.name) or option.name.replace("_", " ").capitalize()


class OptionsWidget(CompoundWidget):
    """Each policy's summary and inputs. The page shows those of the form's `policy` field."""

    def __init__(self) -> None:
        super().__init__()
        self.policies: Sequence[assign.Description] = ()
        self.hidden: Collection[str] = ()
        self.chosen = ""

    def options_of(self, name: str) -> list[assign.Option]:
        options = [option for policy in self.policies if policy.name == name for option in policy.options]
        return [option for option in options if option.name not in self.hidden]

    def value_from_datadict(self, data: Any, files: Any, name: str) -> dict[str, str]:
        typed = {
            option.name: data.get(f"{name}-{self.chosen}-{option.name}", "").strip()
            for option in self.options_of(self.chosen)
        }
        return {option: text for option, text in typed.items() if text}

    def value_omitted_from_data(self, data: Any, files: Any, name: str) -> bool:
        return False

    def saved_inputs(self, name: str, value: Any) -> Inputs:
        """With the policy, since options mean nothing under another."""
        groups = [self._inputs(f"{name}-{policy.name}", policy, value or {}) for policy in self.policies]
        return {"policy": [self.chosen]} | {
            each["name"]: [each["value"]] for group in groups for each in group
        }

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        groups = [
            (policy, self._inputs(f"{name}-{policy.name}", policy, value or {})) for policy in self.policies
        ]
        return render_to_string("staff/parts/options_widget.html", {"groups": groups, "chosen": self.chosen})

    def _inputs(
        self, prefix: str, policy: assign.Description, values: dict[str, Any]
    ) -> list[dict[str, Any]]:
        values = values if policy.name == self.chosen else {}
        return [
            {
                "name": f"{prefix}-{option.name}",
                "label": option_label(option),
                "option": option,
                "value": _as_typed(values.get(option.name, option.default)),
            }
            for option in self.options_of(policy.name)
        ]


class OptionsField(forms.Field):
    """Cleans to the chosen policy's options. One left empty keeps its default."""

    widget: Any = OptionsWidget

    def to_python(self, value: Any) -> dict[str, Any]:
        options, faults = {}, []
        for option in self.widget.options_of(self.widget.chosen):
            try:
                if option.name in value:
                    options[option.name] = option.read(value[option.name])
            except assign.InputError as error:
                faults.append(str(error).replace(f"Option {option.name}", f"“{option_label(option)}”", 1))
        if faults:
            raise forms.ValidationError(faults)
        return options


def _as_typed(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
