"""Coloured labels for states, and times, as the lists show them."""

from datetime import datetime, tzinfo

from django.utils import dateformat, timezone
from django.utils.html import format_html

from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Attention, Problem, Status

ERASED = "Somebody since erased"
STATUS_TONES: dict[str, str] = {
    Status.FLAGGED: "info",
    Status.VERIFIED: "info",
    Status.REOPENED: "warning",
    Status.FIXED: "good",
}
ATTENTION_TONES: dict[str, str] = {
    Attention.DANGEROUS: "bad",
    Attention.APPROVAL: "info",
    Attention.HELD: "warning",
    Attention.UNSENT: "warning",
    Attention.NO_FUNDS: "warning",
    Attention.SWITCHED_OFF: "warning",
    Attention.DISPUTED: "warning",
    Attention.NOBODY: "warning",
    Attention.UNWANTED: "warning",
    Attention.OVERDUE: "warning",
    Attention.REFERRED: "plain",
}


def badge(text: object, tone: str = "plain") -> str:
    return format_html('<span class="ff-badge ff-{}">{}</span>', tone, text)


def named(volunteer: Volunteer | None) -> str:
    """With their number, since two may have one name. Exports have it as `volunteer_id`."""
    return f"{volunteer} (no. {volunteer.pk})" if volunteer else ERASED


def when(moment: datetime, zone: tzinfo | None = None) -> str:
    words = dateformat.format(timezone.localtime(moment, zone), "j M Y, H:i")
    return format_html('<span class="ff-nowrap">{}</span>', words)


def status_badge(problem: Problem) -> str:
    return badge(problem.get_status_display(), STATUS_TONES.get(problem.status, "plain"))


def attention_badge(problem: Problem) -> str:
    """Empty where the status says the same."""
    if problem.attention in ("", Attention.REFERRED):
        return ""
    return badge(problem.get_attention_display(), ATTENTION_TONES[problem.attention])
