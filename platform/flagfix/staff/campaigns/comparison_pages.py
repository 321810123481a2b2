"""The pages of "Compare policies"."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect

import assign
from flagfix.campaigns.models import Campaign
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.comparing import start_comparison
from flagfix.staff.campaigns.policy_field import USUAL, policy_choices, policy_menu
from flagfix.staff.campaigns.simulating import experiment_for
from flagfix.staff.campaigns.switching import switch_policy
from flagfix.staff.fields import number_field
from flagfix.staff.models import Comparison

FEWEST_VOLUNTEERS, MOST_VOLUNTEERS = 5, 1000
USUAL_VOLUNTEERS = 50
MEANINGS = {
    "done": "The share of tasks that somebody finished. More is better.",
    "offers_per_done": "How many interruptions each finished task took. Fewer is better.",
    "hours_to_done": "From the flag until the task was finished. Less is better.",
    "kept": "The share who still read their offers at the end. More is better.",
    "coverage": "The share of tasks that found somebody. More is better.",
    "offers_per_task": "How many people were interrupted for each task. Fewer is better.",
    "travel_km": "How far the volunteer had to go. Less is better.",
    "busiest_share": "The share of all offers that went to one person. Less is fairer.",
    "minutes_to_yes": "How long a task waited for somebody. Less is better.",
    "error_rate": "The share of verdicts that were wrong. Less is better.",
    "cost": "What it cost. Less is better.",
    "score": "Stops made, less travel, plus the mix of people. More is better.",
    "unlike": "How unlike the people in each campaign are. More is more mixed.",
}


class ComparisonForm(forms.Form):
    policies = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple, error_messages={"required": "Tick at least one policy."}
    )
    volunteers = number_field(
        "Simulated volunteers", FEWEST_VOLUNTEERS, MOST_VOLUNTEERS, "As many as you have, or hope to have."
    )

    def __init__(self, campaign: Campaign, last: Comparison | None, data: Any) -> None:
        alike = [
            name for name in USUAL[campaign.kind] if experiment_for(name) == experiment_for(campaign.policy)
        ]
        joined = campaign.volunteers.count()
        initial = {
            "policies": last.policies if last else [campaign.policy, *alike],
            "volunteers": min(joined, MOST_VOLUNTEERS) if joined >= FEWEST_VOLUNTEERS else USUAL_VOLUNTEERS,
        }
        super().__init__(data, initial=initial | ({"volunteers": last.volunteers} if last else {}))
        field: Any = self.fields["policies"]
        field.choices = policy_choices(campaign.kind)


def compare(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    last = Comparison.objects.filter(campaign=campaign).defer("plot").first()
    form = ComparisonForm(campaign, last, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            start_comparison(campaign, **form.cleaned_data)
        except Refused as refusal:
            form.add_error(None, str(refusal))
        else:
            return redirect(request.path)
    sections = last.results["sections"] if last and last.results else []
    return pages.page(
        request,
        "staff/compare.html",
        title="Compare policies",
        original=campaign,
        form=form,
        comparison=last,
        sections=[_by_policy(section) for section in sections],
        is_outdated=any(map(_is_outdated, sections)),
        **policy_menu(campaign.kind, form["policies"].value() or ()),
    )


def _is_outdated(section: dict[str, Any]) -> bool:
    """Release 0.1 stored no settings, and its people stood on the very places, so its trips mean nothing."""
    return "settings" not in section


def _by_policy(section: dict[str, Any]) -> dict[str, Any]:
    """It is stored as a panel for each metric, and shown as a row for each policy."""
    panels = [
        each for each in section["panels"] if each["metric"] != "travel_km" or not _is_outdated(section)
    ]
    bars = {(bar["policy"], panel["metric"]): bar for panel in panels for bar in panel["bars"]}
    rows = [
        {
            "policy": policy,
            "title": assign.describe(policy).title,
            "figures": [(panel["title"], bars.get((policy, panel["metric"]))) for panel in panels],
        }
        for policy in dict.fromkeys(policy for policy, _ in bars)
    ]
    meanings = [
        (panel["title"], MEANINGS[panel["metric"]]) for panel in panels if panel["metric"] in MEANINGS
    ]
    return section | {"rows": rows, "meanings": meanings}


def use_policy(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    if not pages.has_change_permission(request, campaign):
        raise Http404
    name = request.POST.get("policy", "")
    try:
        with transaction.atomic():
            is_changed = switch_policy(campaign, name, request.POST.get("shown", campaign.policy))
            title = assign.describe(name).title
            if is_changed:
                pages.log_change(request, campaign, f"Changed the policy to “{title}” ({name}).")
    except Refused as refusal:
        messages.error(request, f"Nothing was changed. {refusal}")
    else:
        messages.success(request, f"This campaign {'now' if is_changed else 'already'} uses “{title}”.")
    return redirect(pages.url("compare", campaign.pk))


def progress(request: HttpRequest, campaign: Campaign) -> HttpResponse:
    comparison = get_object_or_404(Comparison.objects.only("state", "percent"), campaign=campaign)
    return JsonResponse({"state": comparison.state, "percent": comparison.percent})


def plot(request: HttpRequest, campaign: Campaign) -> HttpResponse:
    if not (picture := get_object_or_404(Comparison, campaign=campaign).plot):
        raise Http404
    return HttpResponse(bytes(picture), content_type="image/png")
