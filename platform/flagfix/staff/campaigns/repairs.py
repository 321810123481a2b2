"""The form and pages of repair campaigns."""

from typing import Any

from django.contrib import admin
from django.db.models import OuterRef
from django.urls import reverse

from flagfix.campaigns.coverage import check_area
from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import OPEN, Problem
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.base import BaseCampaignAdmin
from flagfix.staff.campaigns.form import DATES, REWARDS, CampaignForm, folded
from flagfix.staff.campaigns.policy_field import policies_in
from flagfix.staff.campaigns.switching import check_budget

OVERLAPS = "Where campaigns overlap, a flag goes to the smallest, then the newest."


class RepairCampaignForm(CampaignForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["area"].help_text = OVERLAPS
        categories: Any = self.fields["categories"]
        categories.label_from_instance = lambda category: category.label
        categories.widget.choices = categories.choices
        voting = [policy.name for policy in policies_in(["wave", "geo"])]  # A paid panel always votes.
        self.show_when("batch_seconds", "policy", [policy.name for policy in policies_in(["geo"])])
        self.show_when("verdict", "policy", voting)
        self.show_when("verdict_size", "policy", voting)
        self.show_when("verdict_size", "verdict", [Campaign.Verdict.MAJORITY, Campaign.Verdict.WEIGHED])

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if "area" in data and "categories" in data:
            try:
                check_area(self.user, self.instance, data["area"], data["categories"])
            except Refused as refusal:
                self.add_error("area", str(refusal))
        if not self.errors:
            try:
                reward = data["reward_medium"] if data["reward_unit"] else None
                check_budget(data["policy"], data["options"], reward)
            except Refused as refusal:
                self.add_error("options", str(refusal))
                self.instance.options = {}
        return data


@admin.register(Campaign)
class RepairCampaignAdmin(BaseCampaignAdmin):
    kind = Campaign.Kind.REPAIR
    icon = "build"
    list_title = "Repairs"
    when_empty = "A repair campaign takes the flags in its area, and has volunteers verify and fix them."
    form = RepairCampaignForm
    list_display = ("name", "state", "size", "policy_title", "open_problems", "volunteer_count")
    fieldsets: Any = (
        (None, {"fields": ("name", "area", "categories")}),
        folded("Whom to ask", "policy", "options", "wait_minutes", "batch_seconds"),
        folded(
            "Verdicts and deadlines", "verdict", "verdict_size", "verify_hours", "fix_hours", "work_hours"
        ),
        folded("Safeguards", "approve_problems", "approve_volunteers", "require_presence"),
        DATES,
        REWARDS,
        folded("Staff and alerts", "coordinators", "staff_email", "staff_chat_id", "slug"),
    )

    def counts(self) -> dict[str, Any]:
        return {
            "open_problems": Problem.objects.filter(campaign=OuterRef("pk"), status__in=OPEN),
            "volunteer_count": Volunteer.objects.filter(campaign=OuterRef("pk")),
        }

    def links(self, campaign: Campaign) -> list[tuple[str, str, str]]:
        problems = f"{reverse('admin:problems_problem_changelist')}?campaign={campaign.pk}"
        return [*super().links(campaign), ("flag", "Problems", problems)]

    @admin.display(description="Area", ordering="area_km2")
    def size(self, campaign: Campaign) -> str:
        return "Everywhere" if campaign.area_km2 is None else f"{campaign.area_km2:,.1f} km²"

    @admin.display(description="Open problems")
    def open_problems(self, campaign: Any) -> str:
        return f"{campaign.open_problems:,}"

    @admin.display(description="Volunteers")
    def volunteer_count(self, campaign: Any) -> str:
        return f"{campaign.volunteer_count:,}"
