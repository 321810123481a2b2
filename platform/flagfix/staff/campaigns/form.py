"""The form and fieldsets that every kind of campaign shares."""

from collections.abc import Collection
from functools import cache
from itertools import count
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.conf import settings
from django.utils.text import slugify
from unfold import widgets

from flagfix.campaigns.models import Campaign
from flagfix.lib.text import clean_text
from flagfix.staff.access import problems_of
from flagfix.staff.campaigns.area_field import AreaField
from flagfix.staff.campaigns.policy_field import (
    USUAL,
    OptionsField,
    PolicyWidget,
    policies_in,
    policy_choices,
)

Fieldset = tuple[str | None, dict[str, Any]]


def folded(title: str, *fields: str, description: str = "") -> Fieldset:
    """A section that starts closed, since its defaults work."""
    return title, {"fields": fields, "classes": ("collapse",), "description": description}


DATES = folded("Dates", "active", "starts_on", "ends_on", "time_zone")
REWARDS = folded("Rewards", "reward_unit", "total_budget", "reward_high", "reward_medium", "reward_low")
STAFF = folded("Staff and link", "coordinators", "slug")

LABELS = {
    "active": "Switched on",
    "starts_on": "First day",
    "ends_on": "Last day",
    "wait_minutes": "Minutes to answer an offer",
    "batch_seconds": "Seconds to gather a batch",
    "verify_hours": "Hours to verify",
    "fix_hours": "Hours to fix",
    "work_hours": "Hours to finish a task",
    "verdict": "Is it really there?",
    "verdict_size": "Number of answers",
    "approve_problems": "Approve problems first",
    "approve_volunteers": "Approve volunteers first",
    "require_presence": "Answer from the spot",
    "reward_unit": "Rewards are in",
    "reward_high": "Reward: high reputation",
    "reward_medium": "Reward: medium reputation",
    "reward_low": "Reward: low reputation",
    "staff_email": "Email for alerts",
    "staff_chat_id": "Group chat for alerts",
    "slug": "Short name",
}
HELP = {
    "active": "Off: it takes no new work and asks nobody.",
    "starts_on": "Empty: from now.",
    "ends_on": "Empty: no end.",
    "categories": "With none ticked, it takes them all.",
    "coordinators": "They see and change this campaign. Add people under Users.",
    "staff_chat_id": "Add the bot to the group, send /id there, and enter the number.",
    "slug": "Used in invitation links, so changing it breaks printed posters. Empty: made from the name.",
}


class CampaignForm(forms.ModelForm):
    """Adapts whichever of a campaign's fields the page has. `BaseCampaignAdmin` sets `user` and `kind`."""

    user: Any = None
    kind: str = Campaign.Kind.REPAIR
    #: Options that the page leaves out, since the campaign's own settings stand for them.
    hidden_options: Collection[str] = ("wait_minutes",)

    area = AreaField(required=False)
    policy = forms.ChoiceField(label="Policy", widget=PolicyWidget)
    options = OptionsField(label="Policy options", required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.kind = self.kind
        for name, field in self.fields.items():
            field.label = LABELS.get(name, field.label)
            field.help_text = HELP.get(name, field.help_text)
        self._set_up_policy()
        self._set_up_area()
        self._set_up_inputs()

    def show_when(self, name: str, control: str, values: Collection[str] | None = None) -> None:
        """Shows a field only while another has one of `values`, or any value at all."""
        if name in self.fields:
            rule = control if values is None else f"{control}={' '.join(values)}"
            attrs = self.fields[name].widget.attrs
            attrs["data-when"] = ";".join(filter(None, [attrs.get("data-when"), rule]))

    def clean_name(self) -> str:
        if not (name := " ".join(clean_text(self.cleaned_data["name"]).split())):
            raise forms.ValidationError("Give the campaign a name.")
        return name

    def clean_slug(self) -> str:
        if slug := self.cleaned_data["slug"] or self.instance.slug:
            return slug
        stem = slugify(self.data.get("name", ""))[:40].strip("-_") or "campaign"
        taken = set(Campaign.objects.filter(slug__startswith=stem).values_list("slug", flat=True))
        return next(slug for n in count(1) if (slug := stem if n == 1 else f"{stem}-{n}") not in taken)

    def clean_reward_unit(self) -> str:
        unit, old = self.cleaned_data["reward_unit"], self.instance.reward_unit
        used = self.instance.pk and self.instance.entries.values_list("unit", flat=True).first()
        if used and unit not in ("", used, old):
            raise forms.ValidationError(f"Its ledger is in {used}. Start a new campaign for another unit.")
        return unit

    def clean(self) -> dict[str, Any]:
        super().clean()
        data = self.cleaned_data
        if data.get("total_budget") is not None and data.get("reward_unit") == "":
            self.add_error("reward_unit", "Say what the budget is in, or empty the budget.")
        if "options" in self.errors:
            self.instance.options = {}  # The old policy's options would bring a second, puzzling error.
        return data

    def _set_up_policy(self) -> None:
        policies = policies_in(Campaign.POLICY_FAMILIES[self.kind])
        if not self.instance.pk:
            self.instance.policy = self.initial["policy"] = USUAL[self.kind][0]
        policy: Any = self.fields["policy"]
        policy.choices, policy.widget.kind = policy_choices(self.kind), self.kind
        options = self.fields["options"].widget
        options.policies, options.hidden, options.chosen = (
            policies,
            self.hidden_options,
            self["policy"].value(),
        )

    def _set_up_area(self) -> None:
        widget = self.fields["area"].widget
        widget.area = self.instance.area
        if not widget.area:
            widget.centre = problems_of(self.user).order_by("-pk").values_list("lat", "lon").first()

    def _set_up_inputs(self) -> None:
        fields: dict[str, Any] = self.fields
        for name in {"starts_on", "ends_on"} & fields.keys():
            classes = " ".join(widgets.INPUT_CLASSES)
            fields[name].widget = forms.DateInput({"type": "date", "class": classes}, "%Y-%m-%d")
        for name in {"categories", "coordinators"} & fields.keys():
            fields[name].widget = widgets.UnfoldAdminCheckboxSelectMultipleWidget(
                choices=fields[name].choices
            )
        if "coordinators" in fields:
            fields["coordinators"].queryset = fields["coordinators"].queryset.filter(is_staff=True)
        if "time_zone" in fields:
            zones = [("", f"The site's ({settings.TIME_ZONE})"), *_time_zones()]
            fields["time_zone"].widget = widgets.UnfoldAdminSelectWidget(choices=zones)
            fields["time_zone"].help_text = "For its dates, and for volunteers' quiet hours."
        if "slug" in fields:
            fields["slug"].required = False
        for name in ("reward_high", "reward_medium", "reward_low"):
            self.show_when(name, "reward_unit")


@cache
def _time_zones() -> list[tuple[str, str]]:
    return [(name, name.replace("_", " ")) for name in sorted(available_timezones())]
