"""Form fields for a policy in plain words, and for the options of whichever one is chosen."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any

from django import forms
from django.template.loader import render_to_string

import assign
from flagfix.campaigns.models import Campaign
from flagfix.staff.stale_forms import CompoundWidget, Inputs

FAMILY_TITLES = {
    "wave": "Ask a few people at a time",
    "budget": "Buy several answers to each task",
    "geo": "Share out tasks in batches",
    "cover": "Surveys",
    "route": "Rounds",
}
#: What each kind of campaign is offered, the recommended one first. The rest are "Research policies".
USUAL: dict[str, tuple[str, ...]] = {
    Campaign.Kind.REPAIR: ("adaptive", "fix-dist", "budget-exact"),
    Campaign.Kind.SURVEY: ("cover-basic", "cover-temporal"),
    Campaign.Kind.ROUND: ("routes",),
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


def policy_choices(kind: str) -> list[tuple[str, str]]:
    return [(policy.name, policy.title) for policy in policies_in(Campaign.POLICY_FAMILIES[kind])]


def policy_menu(kind: str, chosen: Collection[str]) -> dict[str, Any]:
    """For a template: the usual policies, the others by family, and whether one of those is chosen."""
    others = [each for each in policies_in(Campaign.POLICY_FAMILIES[kind]) if each.name not in USUAL[kind]]
    families = groupby(others, lambda policy: policy.family)
    return {
        "usual": [assign.describe(name) for name in USUAL[kind]],
        "research": [(FAMILY_TITLES[family], list(members)) for family, members in families],
        "is_research": any(policy.name in chosen for policy in others),
    }


def option_label(option: assign.Option) -> str:
    return OPTION_LABELS.get(option.name) or option.name.replace("_", " ").capitalize()


class PolicyWidget(forms.Widget):
    """Radio buttons, each with what its policy does."""

    kind: str = Campaign.Kind.REPAIR

    def id_for_label(self, id_: str) -> str:
        return ""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        context = {"name": name, "id": (attrs or {}).get("id", ""), "chosen": value}
        return render_to_string("staff/parts/policy_widget.html", context | policy_menu(self.kind, [value]))


class OptionsWidget(CompoundWidget):
    """Each policy's inputs. The page shows those of the form's `policy` field."""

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
        groups = []
        for policy in self.policies:
            inputs = self._inputs(f"{name}-{policy.name}", policy, value or {})
            is_recommended = any(policy.name == names[0] for names in USUAL.values())
            is_tuned = any(each["value"] != _as_typed(each["option"].default) for each in inputs)
            groups.append((policy, inputs, is_recommended and not is_tuned))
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
