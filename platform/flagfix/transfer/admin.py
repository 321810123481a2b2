"""Upload, preview, import. Superusers import anywhere; coordinators only into their own campaigns."""

from datetime import datetime
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from unfold.admin import ModelAdmin

from flagfix.files.errors import FileError
from flagfix.files.text import clean_text
from flagfix.transfer import uploads
from flagfix.transfer.forms import OptionsForm, UploadForm
from flagfix.transfer.models import Upload

LINES_SHOWN = 200


@admin.register(Upload)
class UploadAdmin(ModelAdmin):
    list_display = ("name", "kind", "campaign", "sender", "created_at", "result")
    list_select_related = ("campaign", "sender")
    ordering = ("-id",)
    actions = None

    def has_module_permission(self, request: HttpRequest) -> bool:
        user: Any = request.user
        return user.is_active and user.is_staff and (user.is_superuser or user.campaigns.exists())

    def has_view_permission(self, request: HttpRequest, obj: Upload | None = None) -> bool:
        return self.has_module_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_module_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Upload | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Upload | None = None) -> bool:
        # Deleting a campaign asks this of its uploads. One that still has its file is discarded instead.
        return bool(obj and not obj.file and getattr(request.user, "is_superuser", False))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        everything = Upload.objects.defer("campaign__area")
        if getattr(request.user, "is_superuser", False):
            return everything
        return everything.filter(campaign__in=uploads.campaigns_of(request.user))

    @admin.display(description="Result")
    def result(self, upload: Upload) -> str:
        if upload.outcome is None:
            return "Not imported yet"
        return f"{upload.outcome['imported']:,} imported, {upload.outcome['skipped']:,} skipped"

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        uploads.expire_uploads()
        form = UploadForm(request.user, *([request.POST, request.FILES] if request.method == "POST" else []))
        if not form.is_valid():
            return self._page(request, "upload", title="Import a file", form=form)
        upload = Upload.objects.create(
            **form.cleaned_data,
            name=clean_text(form.cleaned_data["file"].name),
            sender_id=request.user.pk,
            choices=OptionsForm.defaults(form.cleaned_data["kind"]),
        )
        return redirect("admin:transfer_upload_change", upload.pk)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (upload := self.get_object(request, object_id)) is None:
            raise Http404
        if upload.outcome is not None:
            return self._page(request, "preview", title=upload.name, upload=upload, **_shown(upload.outcome))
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
        return self._page(request, "preview", title=upload.name, upload=upload, form=form, **shown)

    def _page(self, request: HttpRequest, name: str, **context: Any) -> HttpResponse:
        context = self.admin_site.each_context(request) | {"opts": self.opts} | context
        return TemplateResponse(request, f"admin/transfer/{name}.html", context)


def _answer(request: HttpRequest, upload: Upload, choices: dict[str, Any]) -> None:
    """Only what was previewed is imported."""
    if choices != upload.choices:
        upload.choices = choices
        upload.save(update_fields=["choices"])
        if "import" in request.POST:
            messages.warning(request, "The options changed, so nothing was imported yet. Check this preview.")
    elif "import" in request.POST:
        uploads.import_upload(upload)


def _shown(summary: dict[str, Any]) -> dict[str, Any]:
    lines = [(each["line"], each["reason"]) for each in summary["skipped_lines"][:LINES_SHOWN]]
    tables = [
        ("Columns read", ("field", "column in the file"), list(summary["columns"].items())),
        ("Categories", ("category", "problems"), _tally(summary["categories"])),
        ("Kinds that fit no category", ("kind", "problems"), _tally(summary["unmatched_kinds"])),
        (
            "Unusable rows" + (f": the first {LINES_SHOWN}" if summary["unusable"] > LINES_SHOWN else ""),
            (summary["unit"], "reason"),
            lines,
        ),
    ]
    return {
        "summary": summary,
        "tables": [
            {"title": title, "headers": headers, "rows": rows} for title, headers, rows in tables if rows
        ],
    }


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
