"""The pages that belong to the site as a whole."""

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_safe

from flagfix.web.pages import show, tile_host

A_YEAR = 365 * 24 * 3600


@require_safe
def privacy(request: HttpRequest) -> HttpResponse:
    return show(request, "privacy", {"tile_host": tile_host().removeprefix("*.")})


@require_safe
def set_language(request: HttpRequest, code: str) -> HttpResponse:
    if code not in dict(settings.LANGUAGES):
        raise Http404
    back = request.GET.get("next", "")
    is_ours = back.startswith("/") and back.isprintable() and url_has_allowed_host_and_scheme(back, None)
    return remember_language(HttpResponseRedirect(back if is_ours else "/"), code)


def remember_language(response: HttpResponse, code: str) -> HttpResponse:
    response["Content-Language"] = code
    response.set_cookie(settings.LANGUAGE_COOKIE_NAME, code, max_age=A_YEAR, samesite="Lax", httponly=True)
    return response
