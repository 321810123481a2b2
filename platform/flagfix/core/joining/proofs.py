"""Codes and links that show that an address is somebody's own: to sign in, or to add a contact."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils.crypto import salted_hmac

from flagfix import clock
from flagfix.core.privacy.models import Proof
from flagfix.lib import tokens

PROOF_LASTS = timedelta(minutes=30)
DIGITS = 6
LINK_DIGITS = 8  # A chat's code is typed without an address, so a guess is tried against all that are live.


def live_proofs() -> QuerySet[Proof]:
    return Proof.objects.filter(created_at__gt=clock.now() - PROOF_LASTS)


def code_of(proof: Proof) -> str:
    digits = LINK_DIGITS if proof.purpose == Proof.Purpose.LINK else DIGITS
    number = int(salted_hmac("flagfix.joining.code", _token(proof), algorithm="sha256").hexdigest(), 16)
    return f"{number % 10**digits:0{digits}}"


def link_of(proof: Proof) -> str:
    return f"{settings.SITE_URL}/me/c/{_token(proof)}/"


def proof_behind(token: str) -> Proof | None:
    """None if we did not make the link, or it has expired. It may have been used."""
    proof = live_proofs().select_related("person").filter(pk=tokens.id_in(token)).first()
    return proof if proof and tokens.matches(token, _token(proof)) else None


def _token(proof: Proof) -> str:
    return tokens.token_for("proof", proof.pk, proof.created_at.timestamp(), proof.address)
