import hashlib
import secrets

from django.db.models import QuerySet

from flagfix import clock
from flagfix.open311.models import Key


def issue_key(key: Key) -> str:
    """Saves the key, and gives its secret, which cannot be had again."""
    secret = f"ff311_{secrets.token_urlsafe(32)}"
    key.digest, key.hint = _digest(secret), secret[:11]
    key.save()
    return secret


def find_key(secret: str) -> Key | None:
    return Key.objects.filter(digest=_digest(secret), revoked_at=None).first() if secret else None


def revoke_keys(keys: QuerySet[Key]) -> int:
    return keys.filter(revoked_at=None).update(revoked_at=clock.now())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
