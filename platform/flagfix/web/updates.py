"""Where the links in emails lead. Mail scanners open links, so only a POST changes anything."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix.problems.models import Follower
from flagfix.web.followers import confirm_address, proof_of_address, stop_emails
from flagfix.web.pages import READ_OR_POST, show


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def confirm(request: HttpRequest, key: UUID, proof: str) -> HttpResponse:
    follower = _with_address(key)
    if follower is None or not constant_time_compare(proof, proof_of_address(follower)):
        return show(request, "updates/stale", status=404)
    if request.method == "POST":
        confirm_address(follower)
        follower.refresh_from_db()
    return show(request, "updates/confirm", {"follower": follower, "problem": follower.problem})


@never_cache
@csrf_exempt  # RFC 8058: the mail provider posts here, with no cookies.
@require_http_methods(READ_OR_POST)
def stop(request: HttpRequest, key: UUID) -> HttpResponse:
    follower = _with_address(key)
    if follower and request.method == "POST":
        stop_emails(follower)
        follower = None
    return show(request, "updates/stop", {"follower": follower})


def _with_address(key: UUID) -> Follower | None:
    return Follower.objects.select_related("problem").filter(key=key).exclude(email="").first()
