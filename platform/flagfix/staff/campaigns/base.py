"""What the pages of every kind of campaign share."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.views.decorators.http import require_POST

import assign
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.geo import coordinates
from flagfix.lib.errors import Refused
from flagfix.staff.access import ScopedAdmin, is_administrator
from flagfix.staff.badges import badge
from flagfix.staff.campaigns import comparison_pages, invitations
from flagfix.staff.campaigns.deleting import delete_campaign, has_history
from flagfix.staff.campaigns.map_field import MapField
from flagfix.staff.figures import count_of


class BaseCampaignAdmin(ScopedAdmin):
    """One kind of campaign, with its invitation and its comparison of policies.

    Set `kind`, `icon`, `fieldsets` (with `policy` and `options`), and `form` to a `CampaignForm`.
    """

    kind: str
    #: In the sidebar.
    icon: str
    campaign_path = "pk"
    search_fields = ("name", "slug")
    actions: Any = None
    warn_unsaved_form = True
    change_form_template = "staff/campaign.html"
    when_adding = "The closed sections have defaults that work, and you can change anything later."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(kind=self.kind).defer("area")

    def counts(self) -> dict[str, QuerySet[Any]]:
        """The rows that the list counts for each campaign, by the name of the count."""
        return {}

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        counts = {name: count_of(rows) for name, rows in self.counts().items()}
        listing.result_list = listing.result_list.annotate(**counts)
        return listing

    def own_pages(self) -> dict[str, Callable[[HttpRequest, Campaign], Any]]:
        """The pages about one campaign, by the last word of their address."""
        return {
            "invite": partial(invitations.invite, self),
            "poster": partial(invitations.poster, self),
            "compare": partial(comparison_pages.compare, self),
            "use": require_POST(partial(comparison_pages.use_policy, self)),
            "progress": comparison_pages.progress,
            "plot": comparison_pages.plot,
        }

    def get_urls(self) -> list[Any]:
        own = [
            path(f"<int:object_id>/{name}/", self._about_one(view), name=self.url_name(name))
            for name, view in self.own_pages().items()
        ]
        read = self.admin_site.admin_view(require_POST(self.read_file))
        place = self.admin_site.admin_view(self.read_position)
        own += [path("read/", read, name=self.url_name("read")), path("read/place/", place)]
        return [*own, *super().get_urls()]

    def read_position(self, request: HttpRequest) -> JsonResponse:
        """Reads what is typed above a map, as the flag form would."""
        try:
            return JsonResponse(coordinates.read_position(request.GET.get("typed", ""))._asdict())
        except Refused as refusal:
            return JsonResponse({"refusal": str(refusal)})

    def read_file(self, request: HttpRequest) -> JsonResponse:
        """Reads a map field's file and stores nothing, so that the map shows it before the form is saved."""
        name = request.POST.get("field", "")
        if not isinstance(field := self.get_form(request)().fields.get(name), MapField):
            raise Http404
        try:
            field.clean(field.widget.value_from_datadict(request.POST, request.FILES, name))
        except ValidationError as error:
            return JsonResponse({"refusal": " ".join(error.messages)})
        return JsonResponse(field.preview())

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
        context |= {"links": self.links(campaign) if campaign else [], "read_url": self.url("read")}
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
        return super().has_delete_permission(request, obj) and not (obj and has_history(obj))

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """A survey or round has tasks from its start. Django would list them all, and refuse."""
        if self.kind == Campaign.Kind.REPAIR:
            return super().get_deleted_objects(objs, request)
        lines = [f"{each}, with its places. Offers that are out will be withdrawn." for each in objs]
        return lines, {self.opts.verbose_name_plural: len(lines)}, set(), []

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        try:
            return super().delete_view(request, object_id, extra_context)
        except Refused as refusal:
            self.message_user(request, str(refusal), "error")
            return redirect(self.url("change", object_id))

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        delete_campaign(obj)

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
            lambda request, object_id: view(request, self.find(request, object_id))
        )
