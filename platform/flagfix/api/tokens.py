"""Making, finding and revoking tokens. A secret is shown once, to whoever asked for it."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.api.models import Token
from flagfix.core.people.models import Volunteer
from flagfix.lib.disk import unless_disk_is_full
from flagfix.lib.errors import Refused

PREFIX = "ff_"  # Lets a secret scanner tell what it has found.
MOST_PER_VOLUNTEER = 5
USE_NOTED_EVERY = timedelta(minutes=10)


def new_secret() -> tuple[str, dict[str, str]]:
    """A secret, and the fields that stand for it. With 256 random bits, a fast hash is enough."""
    secret = PREFIX + secrets.token_urlsafe(32)
    return secret, {"digest": digest_of(secret), "hint": secret[:8]}


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue_token(owner: Volunteer | User, name: str = "") -> str:
    secret, fields = new_secret()
    if isinstance(owner, User):
        Token.objects.create(user=owner, name=name, **fields)
        return secret
    if owner.tokens.filter(revoked_at=None).count() >= MOST_PER_VOLUNTEER:
        raise Refused(
            "too_many_tokens", _("You have as many tokens as you may. Revoke one first."), see="tokens"
        )
    Token.objects.create(volunteer=owner, name=name, **fields)
    return secret


def revoke(tokens: QuerySet[Token]) -> int:
    return tokens.filter(revoked_at=None).update(revoked_at=clock.now())


def use_token(secret: str) -> Token | None:
    """A token works only while its owner is still staff, or is not banned."""
    live = Token.objects.filter(revoked_at=None).select_related("user", "volunteer__person")
    token = live.filter(digest=digest_of(secret)).first()
    if token is None or (token.volunteer and token.volunteer.person.banned):
        return None
    if token.user and not (token.user.is_active and token.user.is_staff):
        return None
    if token.used_at is None or clock.now() - token.used_at > USE_NOTED_EVERY:
        with unless_disk_is_full():
            Token.objects.filter(pk=token.pk).update(used_at=clock.now())
    return token
