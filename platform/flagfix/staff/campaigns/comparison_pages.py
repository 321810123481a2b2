"""The pages of "Compare policies"."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect

from flagfix.campaigns.models import Campaign
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.comparing import start_comparison
from flagfix.staff.campaigns.policy_field import policy_choices
from flagfix.staff.campaigns.simulating import comparable
from flagfix.staff.fields import number_field
from flagfix.staff.models import Comparison

FEWEST_VOLUNTEERS, MOST_VOLUNTEERS = 5, 1000
USUAL_VOLUNTEERS = 50
MEANINGS = {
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
        policies = comparable(campaign)
        alike = [policy.name for policy in policies if policy.family == campaign.family]
        joined = campaign.volunteers.count()
        initial = {
            "policies": last.policies if last else [campaign.policy, *alike[:4]],
            "volunteers": min(joined, MOST_VOLUNTEERS) if joined >= FEWEST_VOLUNTEERS else USUAL_VOLUNTEERS,
        }
        super().__init__(data, initial=initial | ({"volunteers": last.volunteers} if last else {}))
        field: Any = self.fields["policies"]
        field.choices = policy_choices(policies)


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
    for section in last.results["sections"] if last and last.results else []:
        for panel in section["panels"]:
            panel["meaning"] = MEANINGS.get(panel["metric"], "")
    context = {"title": "Compare policies", "original": campaign, "form": form, "comparison": last}
    return pages.page(request, "staff/compare.html", **context)


def progress(request: HttpRequest, campaign: Campaign) -> HttpResponse:
    comparison = get_object_or_404(Comparison.objects.only("state", "percent"), campaign=campaign)
    return JsonResponse({"state": comparison.state, "percent": comparison.percent})


def plot(request: HttpRequest, campaign: Campaign) -> HttpResponse:
    if not (picture := get_object_or_404(Comparison, campaign=campaign).plot):
        raise Http404
    return HttpResponse(bytes(picture), content_type="image/png")
