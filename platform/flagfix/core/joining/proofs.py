"""Codes and links that show that an address is somebody's own: to sign in, or to add a contact."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.outbox.channels import SMS
from flagfix.core.outbox.models import ONLY_HERE, Notice, Priority
from flagfix.core.outbox.notices import queue
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.models import Proof
from flagfix.lib import tokens
from flagfix.lib.errors import Refused

PROOF_LASTS = timedelta(minutes=30)
DIGITS = 6
LINK_DIGITS = 8  # A chat's code is typed without an address, so a guess is tried against all that are live.


def live_proofs() -> QuerySet[Proof]:
    return Proof.objects.filter(created_at__gt=clock.now() - PROOF_LASTS)


def send_proof(person: Person, purpose: str, channel: str, address: str, language: str) -> None:
    if channel == SMS and Contact.objects.filter(channel=SMS, address=address, working=False).exists():
        return  # After STOP no text may go, whoever asks for it.
    proof = person.proofs.create(purpose=purpose, channel=channel, address=address)
    about = {"proof": proof.pk, "language": language, ONLY_HERE: True}
    to = {"person": person, "channel": channel, "address": address}
    queue(Notice(**to, name=f"proofs.{purpose}", about=about, priority=Priority.REPLY))


def proof_with_code(among: QuerySet[Proof], typed: str) -> Proof:
    """The caller has counted the guess."""
    digits = "".join(str(int(each)) for each in typed[:40] if each.isdecimal())
    for proof in among.filter(code_used=False).select_related("person"):
        if tokens.matches(digits, code_of(proof)):
            return proof
    raise wrong_code()


def wrong_code() -> Refused:
    return Refused("wrong_code", _("That code is wrong, has been used, or has expired."))


def use_up(proof: Proof, *, by_code: bool) -> bool:
    """The link and the code each work once. False if this one already has."""
    field = "code_used" if by_code else "link_used"
    return bool(live_proofs().filter(pk=proof.pk, **{field: False}).update(**{field: True}))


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
