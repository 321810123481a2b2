"""The ledger."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path

from flagfix.core.rewards.models import Entry
from flagfix.staff import owed
from flagfix.staff.access import CampaignFilter, ScopedAdmin
from flagfix.staff.badges import badge, named, when
from flagfix.staff.exports import export_action
from flagfix.transfer.exports import rows_response

LEDGER_COLUMNS = (
    "line",
    "created_at",
    "campaign",
    "volunteer_id",
    "name",
    "kind",
    "amount",
    "unit",
    "problem",
)
TONES: dict[str, str] = {Entry.Kind.EARNED: "warning", Entry.Kind.PAID: "good", Entry.Kind.RESERVED: "info"}


def _ledger_response(entries: QuerySet[Entry], file_format: str) -> Any:
    columns = ("pk", "created_at", "campaign__name", "volunteer", "volunteer__person__name", "kind", "amount")
    rows = entries.order_by("pk").values_list(*columns, "unit", "offer__task__problem")
    return rows_response("ledger", file_format, LEDGER_COLUMNS, rows.iterator())


@admin.register(Entry)
class LedgerAdmin(ScopedAdmin):
    list_display = ("line", "time", "who", "step", "sum", "campaign")
    list_display_links = None
    list_title = "Ledger"
    when_empty = "Each reward is listed here as it is reserved, earned, released and paid."
    list_filter = ("kind", CampaignFilter, "created_at")
    search_fields = ("volunteer__person__name",)
    search_help_text = "Volunteer's name"
    ordering = ("-id",)
    actions = (export_action(_ledger_response, "csv"), export_action(_ledger_response, "xlsx"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Entry]:
        return (
            super()
            .get_queryset(request)
            .select_related("volunteer__person", "campaign")
            .defer("campaign__area")
        )

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_add_permission = has_delete_permission = has_change_permission

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        raise Http404

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.owed_view)
        return [path("owed/", view, name=self.url_name("owed")), *super().get_urls()]

    def owed_view(self, request: HttpRequest) -> Any:
        if request.method == "POST":
            return owed.answer(request)
        if context := owed.page(request):
            return self.page(request, "staff/owed.html", title="Owed", opts=None, **context)
        return redirect(request.path)

    @admin.display(description="Line", ordering="id")
    def line(self, entry: Entry) -> int:
        return entry.pk

    @admin.display(description="Time")
    def time(self, entry: Entry) -> str:
        return when(entry.created_at)

    @admin.display(description="Volunteer")
    def who(self, entry: Entry) -> str:
        return named(entry.volunteer)

    @admin.display(description="Step", ordering="kind")
    def step(self, entry: Entry) -> str:
        return badge(entry.get_kind_display(), TONES.get(entry.kind, "plain"))

    @admin.display(description="Amount", ordering="amount")
    def sum(self, entry: Entry) -> str:
        return f"{entry.amount} {entry.unit}"
