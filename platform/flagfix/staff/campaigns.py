"""Campaign pages: what every kind shares, and the page of repair campaigns."""

from typing import Any

from django.contrib import admin
from django.db.models import Func, IntegerField, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse

import assign
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.people.models import Volunteer
from flagfix.problems.models import OPEN, Problem
from flagfix.staff import comparison_pages, invitations
from flagfix.staff.access import ScopedAdmin, is_administrator
from flagfix.staff.badges import badge
from flagfix.staff.campaign_form import DATES, REWARDS, STAFF, CampaignForm, RepairCampaignForm, folded


def count_of(rows: QuerySet[Any]) -> Subquery:
    """For `annotate`: how many of `rows` there are. Joins would multiply several such counts."""
    return Subquery(rows.order_by().values(count=Func("pk", function="COUNT")), output_field=IntegerField())


class BaseCampaignAdmin(ScopedAdmin):
    """One kind of campaign, with its invitation and its comparison of policies.

    Set `kind`, `fieldsets` (with `policy` and `options`), and for more fields a subclass of `CampaignForm`.
    """

    kind: str = Campaign.Kind.REPAIR
    campaign_path = "pk"
    form = CampaignForm
    search_fields = ("name", "slug")
    actions: Any = None
    warn_unsaved_form = True
    change_form_outer_before_template = "staff/parts/campaign_links.html"

    class Media:
        js = ("staff/forms.js",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(kind=self.kind).defer("area")

    def get_urls(self) -> list[Any]:
        pages: dict[str, Any] = {
            "invite": invitations.invite,
            "poster": invitations.poster,
            "compare": comparison_pages.compare,
            "progress": comparison_pages.progress,
            "plot": comparison_pages.plot,
        }
        own = [
            path(f"<int:object_id>/{name}/", self._about_one(view), name=self.url_name(name))
            for name, view in pages.items()
        ]
        return own + super().get_urls()

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        left_out = set() if is_administrator(request.user) else {"coordinators"}
        return [
            (title, section | {"fields": [name for name in section["fields"] if name not in left_out]})
            for title, section in super().get_fieldsets(request, obj)
        ]

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, obj, change, **kwargs)  # A new class for each request.
        form.user, form.kind = request.user, self.kind
        return form

    def links(self, campaign: Campaign) -> list[tuple[str, str, str]]:
        """The buttons above a saved campaign's form: icon, words and address."""
        return [
            ("qr_code_2", "Invite volunteers", self.url("invite", campaign.pk)),
            ("monitoring", "Dashboard", f"{reverse('admin:index')}?campaign={campaign.pk}"),
            ("science", "Compare policies", self.url("compare", campaign.pk)),
        ]

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        campaign = context.get("original")
        context |= {"links": self.links(campaign) if campaign else [], "show_save_and_add_another": False}
        context["show_save_and_continue"] = bool(campaign)
        return super().render_change_form(request, context, *args, **kwargs)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if not change and not is_administrator(request.user):
            form.instance.coordinators.add(request.user)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        if "_popup" in request.POST:
            return super().response_add(request, obj, post_url_continue)
        self.message_user(request, f"“{obj}” is set up. Next, invite volunteers.", "success")
        return redirect(self.url("change", obj.pk))

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """One with a history is switched off instead."""
        allowed = super().has_delete_permission(request, obj)
        return allowed and not (obj and (obj.problems.exists() or obj.tasks.exists()))

    @admin.display(description="State")
    def state(self, campaign: Campaign) -> str:
        now = clock.now()
        if campaign.is_running(now):
            return badge("Running", "good")
        if not campaign.active:
            return badge("Off")
        is_ahead = campaign.starts_on and campaign.starts_on > now.astimezone(campaign.zone).date()
        return badge("Not started", "info") if is_ahead else badge("Ended")

    @admin.display(description="Policy", ordering="policy")
    def policy_title(self, campaign: Campaign) -> str:
        return assign.describe(campaign.policy).title

    def _about_one(self, view: Any) -> Any:
        return self.admin_site.admin_view(
            lambda request, object_id: view(self, request, self.find(request, object_id))
        )


@admin.register(Campaign)
class RepairCampaignAdmin(BaseCampaignAdmin):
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
        STAFF,
    )

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        listing.result_list = listing.result_list.annotate(
            open_problems=count_of(Problem.objects.filter(campaign=OuterRef("pk"), status__in=OPEN)),
            volunteer_count=count_of(Volunteer.objects.filter(campaign=OuterRef("pk"))),
        )
        return listing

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
