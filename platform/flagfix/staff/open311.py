"""Open311. Only administrators say which servers flagfix may call and who may post to it."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from unfold.decorators import action
from unfold.widgets import UnfoldAdminPasswordWidget

from flagfix import clock
from flagfix.celery import wake
from flagfix.lib.errors import Refused
from flagfix.open311 import handover
from flagfix.open311.keys import issue_key, revoke_keys
from flagfix.open311.models import Case, Endpoint, Key, MediaHost
from flagfix.staff.access import CampaignFilter, ScopedAdmin, StaffAdmin, is_administrator
from flagfix.staff.badges import when
from flagfix.staff.tokens import SecretAdmin


class ChangedByAdministrators(StaffAdmin):
    def has_add_permission(self, request: HttpRequest) -> bool:
        return is_administrator(request.user)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_administrator(request.user)


@admin.register(Key)
class KeyAdmin(ChangedByAdministrators, SecretAdmin):
    list_display = ("name", "start", "speaks_for_city", "campaign", "created_at", "works")
    list_select_related = ("campaign",)
    actions = ("revoke",)
    how_to_use = "Its holder sends it as api_key to /open311/v2/."

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_administrator(request.user)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if change:
            obj.save(update_fields=form.changed_data)
        else:
            obj.secret = issue_key(obj)

    @admin.action(description="Revoke", permissions=["change"])
    def revoke(self, request: HttpRequest, keys: QuerySet[Key]) -> None:
        self.message_user(request, f"Revoked: {revoke_keys(keys)}.")


@admin.register(MediaHost)
class MediaHostAdmin(ChangedByAdministrators):
    ordering = ("host",)


class EndpointForm(forms.ModelForm):
    api_key = forms.CharField(
        label="API key",
        required=False,
        max_length=200,
        widget=UnfoldAdminPasswordWidget(attrs={"autocomplete": "new-password"}),
        help_text="From the city. It is never shown again: leave this empty to keep it.",
    )

    def clean_api_key(self) -> str:
        return self.cleaned_data["api_key"] or self.instance.api_key


@admin.register(Endpoint)
class EndpointAdmin(ChangedByAdministrators, ScopedAdmin):
    form = EndpointForm
    list_display = ("__str__", "pulls", "hands_over", "checked_at", "working", "result")
    list_select_related = ("campaign",)
    readonly_fields = ("checked_at", "result")
    actions = ("check_now",)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        if not is_administrator(request.user):  # The address and the extra fields may hold secrets too.
            return [
                (None, {"fields": ("campaign", "services", "pulls", "hands_over", *self.readonly_fields)})
            ]
        last_check = self.readonly_fields if obj else ()
        return [
            (None, {"fields": ("campaign", "url", "services", "minutes", *last_check)}),
            ("From the city", {"fields": ("pulls", "pull_days")}),
            ("To the city", {"fields": ("hands_over", "api_key", "extra_fields")}),
        ]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name in ("services", "extra_fields"):
            field.widget.attrs["rows"] = 3
        return field

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.due_at = clock.now()
        obj.save()
        wake("open311")

    @admin.display(description="Working", boolean=True)
    def working(self, endpoint: Endpoint) -> bool | None:
        return not endpoint.failing if endpoint.checked_at else None

    @admin.action(description="Check now", permissions=["view"])
    def check_now(self, request: HttpRequest, endpoints: QuerySet[Endpoint]) -> None:
        endpoints.update(due_at=clock.now())
        wake("open311")
        self.message_user(request, "Checking. Reload in a moment for the result.")


@admin.register(Case)
class CaseAdmin(ScopedAdmin):
    campaign_path = "problem__campaign"
    list_display = ("subject", "state", "request_id", "direction", "sent", "error")
    list_select_related = ("problem__category",)
    list_filter = ("state", "pulled", CampaignFilter)
    search_fields = ("=request_id", "=problem__id")
    fields = ("problem_link", "server", "state", "request_id", "sent", "note", "error")
    ordering = ("-id",)
    actions = ("send_again",)
    actions_submit_line = ("send_this_again",)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_actions(self, request: HttpRequest) -> Any:
        """Deleting a case would hand its problem over again."""
        return {name: each for name, each in super().get_actions(request).items() if name in self.actions}

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only along with its problem."""
        is_own_page = request.resolver_match and "open311_case" in str(request.resolver_match.url_name)
        return not is_own_page and super().has_delete_permission(request, obj)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        lacks_number = obj and obj.state not in (Case.State.OPEN, Case.State.CLOSED)
        return [name for name in self.fields if not (lacks_number and name == "request_id")]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if "request_id" in form.changed_data and obj.request_id:
            handover.note_receipt(obj, obj.request_id)
        elif any(each.action_name in request.POST for each in self.get_actions_submit_line(request, obj.pk)):
            self.send_this_again(request, obj)

    @admin.display(description="Problem", ordering="problem_id")
    def subject(self, case: Case) -> str:
        return str(case.problem)

    @admin.display(description="Direction", ordering="pulled")
    def direction(self, case: Case) -> str:
        return "From the city" if case.pulled else "To the city"

    @admin.display(description="Sent", ordering="sent_at")
    def sent(self, case: Case) -> str:
        return when(case.sent_at) if case.sent_at else "-"

    @admin.display(description="City server")
    def server(self, case: Case) -> str:
        return case.endpoint.server().name if case.endpoint else "-"

    @admin.display(description="Problem")
    def problem_link(self, case: Case) -> str:
        url = reverse("admin:problems_problem_change", args=[case.problem_id])
        return format_html('<a class="text-primary-600" href="{}">{}</a>', url, case.problem)

    @admin.action(description="Send again (the city does not have it)", permissions=["change"])
    def send_again(self, request: HttpRequest, cases: QuerySet[Case]) -> None:
        for case in cases:
            self.send_this_again(request, case)

    @action(description="Send again")
    def send_this_again(self, request: HttpRequest, case: Case) -> None:
        try:
            handover.send_again(case)
        except Refused as refusal:
            self.message_user(request, str(refusal), messages.ERROR)
        else:
            self.message_user(request, f"Problem #{case.problem_id} will be sent.")
