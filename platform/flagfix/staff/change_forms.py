"""Gives every change form of the admin the protection of `stale_forms`."""

from typing import Any

from django.contrib.admin.utils import flatten_fieldsets, unquote
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from unfold.admin import ModelAdmin

from flagfix.staff.stale_forms import SavedRow


class MergingAdmin(ModelAdmin):
    change_form_before_template = "staff/parts/inside_form.html"

    def changeform_view(
        self, request: Any, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if request.method != "POST" or object_id is None:
            return super().changeform_view(request, object_id, form_url, extra_context)
        with transaction.atomic():
            if (saved := self._lock(request, object_id)) is None:
                return super().changeform_view(request, object_id, form_url, extra_context)
            merge = saved.merge(request.POST, request.FILES)
            request.POST, request.clashes = merge.data, merge.clashes
            if merge.kept:
                changed = ", ".join(f"“{label}”" for label in dict.fromkeys(merge.kept))
                self.message_user(
                    request, f"Somebody else changed {changed} meanwhile. Their change is kept."
                )
            context = {"stamp": saved.stamp()} | (extra_context or {})
            return super().changeform_view(request, object_id, form_url, context)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, obj, change, **kwargs)
        clashes: list[str] = getattr(request, "clashes", [])
        if not clashes:
            return form

        class Clashing(form):
            def full_clean(self) -> None:
                super().full_clean()
                for complaint in clashes:
                    self.add_error(None, complaint)

        return Clashing

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        if request.method != "POST" and context.get("original"):
            formsets = [inline.formset for inline in context["inline_admin_formsets"]]
            context["stamp"] = SavedRow(context["adminform"].form, formsets).stamp()
        return super().render_change_form(request, context, *args, **kwargs)

    def _lock(self, request: HttpRequest, object_id: str) -> SavedRow | None:
        """The row as it is saved, which nobody else can change until this form is dealt with."""
        found = self.get_object(request, unquote(object_id))
        if found is None or not self.has_change_permission(request, found):
            return None
        list(self.model._base_manager.filter(pk=found.pk).select_for_update(no_key=True).values("pk"))
        if (row := self.get_object(request, unquote(object_id))) is None:
            return None
        fields = flatten_fieldsets(self.get_fieldsets(request, row))
        form = self.get_form(request, row, change=True, fields=fields)(instance=row)
        formsets = [
            formset(instance=row, queryset=inline.get_queryset(request))
            for formset, inline in self.get_formsets_with_inlines(request, row)
        ]
        return SavedRow(form, formsets)
