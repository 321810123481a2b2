"""A campaign's invitation link, and a poster with its QR code."""

from typing import Any

import segno
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.safestring import mark_safe

from flagfix.campaigns.models import Campaign
from flagfix.core.outbox.channels import chat_link


def invite(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    context = {"title": "Invite volunteers", "original": campaign, "languages": settings.LANGUAGES}
    return pages.page(request, "staff/invite.html", **context, **_invitation(campaign))


def poster(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    invitation = _invitation(campaign)
    if not invitation["link"]:
        return redirect(pages.url("invite", campaign.pk))
    language = request.GET.get("language", "")
    language = language if language in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
    return render(request, "staff/poster.html", {"campaign": campaign, "language": language, **invitation})


def _invitation(campaign: Campaign) -> dict[str, str]:
    link = chat_link(f"join_{campaign.slug}")
    # The highest error correction, since a poster gets rained on.
    code = segno.make_qr(link, error="h").svg_inline(omitsize=True, light="#fff") if link else ""
    return {"link": link, "qr_code": mark_safe(code)}
