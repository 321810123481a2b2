"""A request repeated with the same Idempotency-Key takes effect once."""

import hashlib
import json
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Model
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from flagfix import clock
from flagfix.api.models import Receipt
from flagfix.lib.errors import Refused

HEADER = "Idempotency-Key"
LONGEST_KEY = 255
KEPT_FOR = timedelta(days=7)
PARAMETER = OpenApiParameter(
    HEADER,
    {"type": "string", "maxLength": LONGEST_KEY},
    OpenApiParameter.HEADER,
    description="A random value, such as a UUID. Sending the request again with it changes nothing more.",
)


class Once:
    def __init__(self, request: Request, said: Mapping[str, Any]) -> None:
        key = request.headers.get(HEADER, "").strip()
        if len(key) > LONGEST_KEY:
            raise ValidationError({HEADER: f"Use at most {LONGEST_KEY} characters."})
        # Not the address: a phone that retries has often changed network.
        owner = request.auth and (request.auth.user_id, request.auth.volunteer_id)
        self._volunteer_id = request.auth and request.auth.volunteer_id
        self._key = key and _digest([request.path, owner, key])
        self._fingerprint = key and _digest(said)

    def made_before(self) -> int | None:
        """Spares a repeat the slow work, such as cleaning photos, that comes before `make`."""
        receipt = Receipt.objects.filter(key=self._key).first() if self._key else None
        return self._made(receipt) if receipt else None

    @transaction.atomic
    def make(self, action: Callable[[], Model]) -> int:
        """The id of what the action made, now or the first time. A refused request leaves its key unused."""
        if not self._key:
            return action().pk
        # A twin in flight waits here, on the unique index.
        receipt, is_new = Receipt.objects.get_or_create(
            key=self._key, defaults={"fingerprint": self._fingerprint, "volunteer_id": self._volunteer_id}
        )
        if is_new:
            receipt.made = action().pk
            receipt.save(update_fields=["made"])
        return self._made(receipt)

    def _made(self, receipt: Receipt) -> int:
        if receipt.fingerprint != self._fingerprint:
            raise Refused("key_reused", f"This {HEADER} was used for a different request.")
        assert receipt.made
        return receipt.made


def forget_old_keys() -> None:
    Receipt.objects.filter(created_at__lt=clock.now() - KEPT_FOR).delete()


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> object:
    if hasattr(value, "seek"):  # A photo.
        value.seek(0)
        return hashlib.file_digest(value, "sha256").hexdigest()
    return value.pk if isinstance(value, Model) else str(value)
