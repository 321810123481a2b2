"""Guards staff sign-in: a limit on tries, and a second step for those who have set one up."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django_otp import DEVICE_ID_SESSION_KEY, user_has_device

from flagfix.lib.limits import counting
from flagfix.lib.limits.addresses import client_address

PERIOD = timedelta(minutes=15)
# One address cannot lock a name out for everybody, and many addresses cannot guess for ever.
TRIES_AT_A_NAME_FROM_AN_ADDRESS, TRIES_FROM_AN_ADDRESS, TRIES_AT_A_NAME = 5, 30, 100


class SignInGuard:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method == "POST" and request.path == reverse("admin:login"):
            return self._sign_in(request)
        if _owes_a_code(request) and request.path not in (reverse("signin:code"), reverse("admin:logout")):
            if request.path.startswith(reverse("admin:index")):
                return redirect_to_login(request.get_full_path(), reverse("signin:code"))
            request.user = AnonymousUser()
        return self.get_response(request)

    def _sign_in(self, request: HttpRequest) -> HttpResponse:
        name, address = request.POST.get("username", "").strip().casefold(), client_address(request)
        limits = {
            f"sign-in:{address}:{name}": TRIES_AT_A_NAME_FROM_AN_ADDRESS,
            f"sign-in from:{address}": TRIES_FROM_AN_ADDRESS,
            f"sign-in as:{name}": TRIES_AT_A_NAME,
        }
        try:
            # Counted before the try, so that tries made at once cannot slip past.
            for key, limit in limits.items():
                counting.count(key, limit, PERIOD)
        except counting.TooMany as refusal:
            response = render(request, "signin/too_many.html", {"reason": str(refusal)}, status=429)
            response["Retry-After"] = refusal.wait_seconds
            return response
        response = self.get_response(request)
        if response.status_code == 302 and request.user.get_username().casefold() == name:
            for key in limits:
                counting.take_back(key)
        return response


def _owes_a_code(request: Any) -> bool:
    # Looking at the session would make every public page vary by cookie.
    if "sessionid" not in request.COOKIES or DEVICE_ID_SESSION_KEY in request.session:
        return False
    return bool(request.user.is_authenticated and user_has_device(request.user))
