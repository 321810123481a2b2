"""Signing in by a chat's link, signing out, and installing to the home screen."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.shortcuts import render
from django.templatetags.static import static
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from flagfix.web.me import proofs
from flagfix.web.me.access import SignedIn, framed, session_of, sign_in, volunteer_view, welcome
from flagfix.web.me.devices import end_on_device
from flagfix.web.pages import show


@framed
@require_safe
def enter(request: HttpRequest, token: str) -> HttpResponse:
    """A link signs in once. After that it only leads back to the pages of whoever it signed in."""
    response = HttpResponseRedirect("/me/")
    if request.method == "HEAD":  # A program that checks the link must not use it up.
        return response
    link = proofs.read_link(token)
    if link and link.person.banned:
        trouble = _(
            "Staff have stopped this account. You can still send /forget to erase what is stored about you."
        )
        return welcome(request, trouble, status=403)
    if link and not link.has_expired and proofs.spend_links(link.person, link.made_at):
        sign_in(request, link.person, response)
    elif not link or session_of(request).get("person") != link.person.pk:
        trouble = _("That link has expired, or has been used. Send /me to the bot for a new one.")
        return welcome(request, trouble, status=403)
    return response


@volunteer_view("POST", or_anybody=True)
def leave(me: SignedIn) -> HttpResponse:
    proofs.spend_links(me.person, timezone.now())
    me.person.proofs.all().delete()
    end_on_device(me.request)
    me.session.flush()
    return me.go("/me/")


@require_safe
def manifest(request: HttpRequest) -> HttpResponse:
    icons = [
        {
            "src": static(f"web/icon-{side}.png"),
            "sizes": f"{side}x{side}",
            "type": "image/png",
            "purpose": "any maskable",
        }
        for side in (192, 512)
    ]
    app = {
        "name": settings.SITE_NAME,
        "start_url": "/me/",
        "scope": "/",
        "display": "standalone",
        "theme_color": "#0b4f3f",
        "background_color": "#f5f7f4",
        "icons": icons,
    }
    return JsonResponse(app, content_type="application/manifest+json")


@require_safe
def service_worker(request: HttpRequest) -> HttpResponse:
    """Not a static file, since a worker only controls the pages below its own address."""
    return render(request, "web/me/worker.js", content_type="text/javascript")


@require_safe
def offline(request: HttpRequest) -> HttpResponse:
    return show(request, "me/offline")
