from typing import Any

from django import forms, template
from django.urls import Resolver404, resolve

from flagfix.staff.kept_files import keep_files_of

register = template.Library()


@register.filter
def crumb_title(part: dict[str, Any]) -> Any:
    """A list goes by its `list_title`, as it does in the sidebar."""
    try:
        match = resolve(str(part.get("link", "")))
    except Resolver404:
        return part["title"]
    pages = getattr(match.func, "model_admin", None) if str(match.url_name).endswith("_changelist") else None
    return getattr(pages, "list_title", "") or part["title"]


@register.inclusion_tag("staff/parts/kept_files.html")
def kept_files(form: forms.BaseForm) -> dict[str, Any]:
    """Goes inside every form that takes a file."""
    return {"files": keep_files_of(form)}
