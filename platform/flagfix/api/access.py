"""Who is calling, what they may reach, and how often."""

from typing import Any

from django.contrib.auth.models import AnonymousUser, User
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from flagfix.api.models import Token
from flagfix.api.tokens import use_token
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.limits.counting import count_request


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User | AnonymousUser, Token] | None:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() not in ("bearer", "token"):  # A proxy's own Basic login is none of our business.
            return None
        token = use_token(secret.strip())
        if token is None:
            raise AuthenticationFailed("This token is unknown or has been revoked.", "bad_token")
        return token.user or AnonymousUser(), token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class HasToken(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        return request.auth is not None


class IsVolunteer(BasePermission):
    message = "This needs a volunteer's token. Send /token to the bot."

    def has_permission(self, request: Request, view: Any) -> bool:
        return bool(request.auth and request.auth.volunteer_id)


class IsStaff(BasePermission):
    message = "This needs a staff token. Make one in the admin."

    def has_permission(self, request: Request, view: Any) -> bool:
        return bool(request.auth and request.auth.user_id)


class PerMinute(BaseThrottle):
    """One allowance across all web processes. An address shares its own with Open311."""

    def allow_request(self, request: Request, view: Any) -> bool:
        token = request.auth
        caller = f"{token.user_id}-{token.volunteer_id}" if token else client_address(request)
        count_request(caller)
        return True
