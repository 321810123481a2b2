"""A campaign's invitation link, and a poster with its QR code."""

from typing import Any

import segno
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.safestring import mark_safe

from flagfix.campaigns.models import Campaign
from flagfix.core.outbox.channels import chat_links, has_mail_server


def invite(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    context = {"title": "Invite volunteers", "original": campaign, "languages": settings.LANGUAGES}
    return pages.page(request, "staff/invite.html", **context, **_invitation(campaign))


def poster(pages: Any, request: HttpRequest, campaign: Campaign) -> HttpResponse:
    language = request.GET.get("language", "")
    language = language if language in dict(settings.LANGUAGES) else settings.LANGUAGE_CODE
    return render(
        request, "staff/poster.html", {"campaign": campaign, "language": language, **_invitation(campaign)}
    )


def _invitation(campaign: Campaign) -> dict[str, Any]:
    chats, has_mail = chat_links(f"join_{campaign.slug}"), has_mail_server()
    link = f"{settings.SITE_URL}/join/?campaign={campaign.slug}"
    if len(chats) == 1 and not has_mail:  # The page would offer only this, and may have no public address.
        link = chats[0][1]
    # The highest error correction, since a poster gets rained on.
    code = segno.make_qr(link, error="h").svg_inline(omitsize=True, light="#fff")
    return {"link": link, "qr_code": mark_safe(code), "chats": chats, "has_mail": has_mail}
