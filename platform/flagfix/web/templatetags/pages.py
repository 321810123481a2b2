from collections.abc import Iterable
from datetime import datetime, timedelta
from urllib.parse import urlencode

from babel.numbers import format_compact_decimal, format_decimal
from django import template
from django.conf import settings
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.outbox.channels import chat_links
from flagfix.core.problems.models import Photo, Problem, Status
from flagfix.lib.locales import current_locale
from flagfix.web import periods

register = template.Library()

TONES: dict[str, str] = {
    Status.FLAGGED: "new",
    Status.REOPENED: "new",
    Status.VERIFIED: "going",
    Status.REFERRED: "going",
    Status.FIXED: "fixed",
}
# Strokes on a 24 × 24 grid.
ICONS = {
    "back": "M15 5l-7 7 7 7",
    "camera": "M3 8h4l2-3h6l2 3h4v11H3zM8.5 13a3.5 3.5 0 107 0 3.5 3.5 0 10-7 0",
    "chat": "M21 4L3 11l6 2.5L11 20l3.5-4 4 3zM9 13.5L21 4",
    "check": "M4 13l5 5L20 7",
    "clock": "M3 12a9 9 0 1018 0 9 9 0 10-18 0M12 7v5l3 2",
    "flag": "M6 21V4h13l-3 4.5 3 4.5H6",
    "gift": "M4 9h16v11H4zM12 9v11M12 9C6 9 7 1 12 9c5-8 6 0 0 0",
    "locate": "M6 12a6 6 0 1012 0 6 6 0 10-12 0M12 2v4M12 18v4M2 12h4M18 12h4M12 12h.01",
    "mail": "M3 5h18v14H3zM3 6l9 7 9-7",
    "pin": "M12 21c-4-4-7-7-7-11a7 7 0 0114 0c0 4-3 7-7 11zM10 10a2 2 0 104 0 2 2 0 10-4 0",
    "route": "M3 18a2 2 0 104 0 2 2 0 10-4 0M7 18h9a3 3 0 000-6H8a3 3 0 010-6h12M17 3l3 3-3 3",
    "search": "M4 10.5a6.5 6.5 0 1013 0 6.5 6.5 0 10-13 0M15.5 15.5L20 20",
    "sliders": "M4 7h16M4 17h16M9 4v6M15 14v6",
}


@register.simple_tag
def icon(name: str) -> SafeString:
    return format_html(
        '<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="{}"/></svg>', ICONS[name]
    )


register.simple_tag(chat_links)


@register.simple_tag
def site_languages() -> list[tuple[str, str]]:
    """Each under its own name, whatever the page's language."""
    return list(settings.LANGUAGES)


@register.filter
def tone(problem: Problem) -> str:
    return TONES.get(problem.status, "closed")


@register.filter
def cover(problem: Problem) -> Photo | None:
    """The photo that stands for it: once it is fixed, the latest."""
    photos = problem.public_photos
    return photos[-1 if problem.status == Status.FIXED else 0] if photos else None


@register.filter
def flag_again(problem: Problem) -> str:
    place = degrees([problem.lat, problem.lon])
    return "/flag/?" + urlencode({"category": problem.category.slug, "place": place})


@register.filter
def degrees(numbers: Iterable[float] | None) -> str:
    """For scripts, so never localised."""
    return ",".join(f"{number:.6f}" for number in numbers or ())


@register.filter
def number(count: int) -> str:
    return format_decimal(count, locale=current_locale())


def short_number(count: int) -> str:
    return format_compact_decimal(count, locale=current_locale(), fraction_digits=int(count < 10_000))


@register.filter
def length_of_time(length: timedelta) -> str:
    return periods.length(length)


@register.filter
def ago(when: datetime) -> str:
    now = clock.now()
    return _("just now") if now - when < timedelta(minutes=1) else periods.age(when, now)
