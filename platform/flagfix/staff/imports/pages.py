"""Upload, preview, import. Administrators import anywhere; coordinators only into their own campaigns."""

from datetime import datetime
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from flagfix.lib.errors import Refused
from flagfix.lib.files.errors import FileError
from flagfix.lib.text import clean_text
from flagfix.staff.access import ScopedAdmin, is_administrator
from flagfix.staff.badges import when
from flagfix.staff.imports.forms import OptionsForm, UploadForm, campaigns_to_import_into
from flagfix.transfer import uploads
from flagfix.transfer.models import Upload

LINES_SHOWN = 200
SECONDS_BETWEEN_LOOKS = 3
PREVIEW = "staff/preview.html"


@admin.register(Upload)
class UploadAdmin(ScopedAdmin):
    list_display = ("name", "kind", "campaign", "sender", "uploaded", "result")
    list_select_related = ("campaign", "sender")
    ordering = ("-id",)
    actions = None
    list_title = "Imports"
    when_empty = "Bring in your volunteers, past problems, or check-ins that show how busy places are."

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_administrator(request.user) or campaigns_to_import_into(request.user).exists()

    has_module_permission = has_add_permission = has_view_permission

    def has_change_permission(self, request: HttpRequest, obj: Upload | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Upload | None = None) -> bool:
        # Deleting a campaign asks this of its uploads. One that still has its file is discarded instead.
        return bool(obj and not obj.file and is_administrator(request.user))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        return super().get_queryset(request).defer("campaign__area")

    @admin.display(description="Uploaded", ordering="created_at")
    def uploaded(self, upload: Upload) -> str:
        return when(upload.created_at)

    @admin.display(description="Result")
    def result(self, upload: Upload) -> str:
        if upload.outcome is None:
            return "Being imported" if upload.is_being_imported else "Not imported yet"
        return f"{upload.outcome['imported']:,} imported, {upload.outcome['skipped']:,} skipped"

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        submitted = [request.POST, request.FILES] if request.method == "POST" else []
        form = UploadForm(request.user, *submitted, initial={"kind": request.GET.get("kind")})
        if not form.is_valid():
            return self.page(request, "staff/upload.html", title="Import a file", form=form)
        upload = Upload.objects.create(
            **form.cleaned_data,
            name=clean_text(form.cleaned_data["file"].name),
            sender_id=request.user.pk,
            choices=OptionsForm.defaults(form.cleaned_data["kind"]),
        )
        return redirect("admin:transfer_upload_change", upload.pk)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        upload = self.find(request, object_id)
        if upload.outcome is not None:
            return self.page(request, PREVIEW, title=upload.name, upload=upload, **_shown(upload.outcome))
        if upload.is_being_imported:
            page = self.page(request, PREVIEW, title=upload.name, upload=upload)
            page["Refresh"] = SECONDS_BETWEEN_LOOKS
            return page
        if "discard" in request.POST:
            uploads.discard_upload(upload)
            return redirect("admin:transfer_upload_changelist")
        form = OptionsForm(upload.kind, request.POST or None, initial=upload.choices)
        try:
            if form.is_valid():
                _answer(request, upload, form.cleaned_data)
                return redirect("admin:transfer_upload_change", upload.pk)
            outcome = uploads.preview_upload(upload)
            shown = _shown(outcome.summary()) | {"examples": _examples(outcome.examples)}
        except FileError as error:
            shown = {"refusal": str(error)}
        return self.page(request, PREVIEW, title=upload.name, upload=upload, form=form, **shown)


def _answer(request: HttpRequest, upload: Upload, choices: dict[str, Any]) -> None:
    """Only what was previewed is imported."""
    if choices != upload.choices:
        upload.choices = choices
        upload.save(update_fields=["choices"])
        if "import" in request.POST:
            messages.warning(request, "The options changed, so nothing was imported yet. Check this preview.")
    elif "import" in request.POST:
        try:
            uploads.import_upload(upload)
        except Refused as refusal:
            messages.warning(request, str(refusal))


def _shown(summary: dict[str, Any]) -> dict[str, Any]:
    tables = [
        ("Columns read", ("field", "column in the file"), list(summary["columns"].items())),
        ("Categories", ("category", "problems"), _tally(summary["categories"])),
        ("Kinds that fit no category", ("kind", "problems"), _tally(summary["unmatched_kinds"])),
        _lines("Unusable rows", summary, "skipped_lines"),
        _lines("Known or repeated rows", summary, "known_lines"),
        _lines("Rows to check", summary, "warned_lines"),
    ]
    return {
        "summary": summary,
        "tables": [
            {"title": title, "headers": headers, "rows": rows} for title, headers, rows in tables if rows
        ],
    }


def _lines(title: str, summary: dict[str, Any], key: str) -> tuple[str, tuple[str, str], list[Any]]:
    lines = [(each["line"], each["reason"]) for each in summary.get(key, [])]
    cut = f": the first {LINES_SHOWN}" if len(lines) > LINES_SHOWN else ""
    return title + cut, (summary["unit"], "reason"), lines[:LINES_SHOWN]


def _tally(counts: dict[str, int]) -> list[tuple[str, str]]:
    return [(name, f"{count:,}") for name, count in sorted(counts.items(), key=lambda each: -each[1])]


def _examples(rows: list[dict[str, Any]]) -> dict[str, Any] | None:
    cells = [[_cell(value) for value in row.values()] for row in rows]
    return {"headers": list(rows[0]), "rows": cells} if rows else None


def _cell(value: object) -> str:
    """As text, so that no language gives a coordinate a decimal comma."""
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d %b %Y, %H:%M %Z}"
    return f"{value:.5f}" if isinstance(value, float) else str(value or "")[:80]
