from django import template
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from flagfix.lib.text import shorten

register = template.Library()


@register.filter
def as_typed(text: str, limit: int) -> SafeString:
    """Somebody's words, with their line breaks."""
    return mark_safe(escape(shorten(text, limit)).replace("\n", "&#10;"))
