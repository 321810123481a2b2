"""Adding a contact that somebody has proved to be theirs, with the account that it had, if any."""

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from flagfix.core.dispatch.volunteers import regain_contact
from flagfix.core.joining import proofs
from flagfix.core.joining.double_work import bar_with_aliases
from flagfix.core.joining.limits import DAY, count_guess, may_write_to
from flagfix.core.joining.merging import merge
from flagfix.core.joining.newcomers import is_only_listed
from flagfix.core.joining.volunteering import close_invitations
from flagfix.core.outbox.channels import channels
from flagfix.core.people.contacts import add_contact, lock_person
from flagfix.core.people.models import Contact, Person
from flagfix.core.privacy.bans import with_kept_bans
from flagfix.core.privacy.models import Proof
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import count

MOST_CONTACTS = 12
ASKS_A_DAY = 10  # By one person, whatever the addresses.
CAP_FOR_EACH_CODE = 8  # A code costs 2 at most, so codes to new numbers take a quarter of a daily cap.


@transaction.atomic
def ask_to_add(person: Person, channel: str, address: str, network: str) -> None:
    """Sends the address a code. It says the same whether or not somebody else has the address."""
    if person.contacts.filter(Contact.USABLE, channel=channel, address=address).exists():
        raise Refused("known", _("That is already one of your contacts."))
    if person.contacts.exclude(address=address).count() >= MOST_CONTACTS:
        raise Refused("too_many", _("You have as many contacts as you may. Remove one first."))
    if may_write_to(channel, address, network, f"add to {person.pk}"):
        count(f"contacts added by:{person.identity}", ASKS_A_DAY, DAY)
        if cap := channels()[channel].daily_cap():
            count(f"contacts added on:{channel}", max(cap // CAP_FOR_EACH_CODE, ASKS_A_DAY), DAY)
        proofs.send_proof(person, Proof.Purpose.ADD, channel, address, person.language)


def code_for_chat(contact: Contact) -> str:
    """They type it on their pages. It replaces any earlier one."""
    chat = {"purpose": Proof.Purpose.LINK, "channel": contact.channel, "address": contact.address}
    Proof.objects.filter(**chat).delete()
    return proofs.code_of(contact.person.proofs.create(**chat))


def proof_typed_by(person: Person, typed: str) -> Proof:
    count_guess(person.identity)
    theirs = Q(person=person) & ~Q(purpose=Proof.Purpose.SIGN_IN)
    theirs_or_a_chats = theirs | Q(purpose=Proof.Purpose.LINK, link_used=False)
    return proofs.proof_with_code(proofs.live_proofs().filter(theirs_or_a_chats), typed)


def other_account(person: Person, proof: Proof) -> Person | None:
    """Who would be joined to the person if they used the proof."""
    contact = (
        Contact.objects.select_related("person").filter(channel=proof.channel, address=proof.address).first()
    )
    return contact.person if contact and contact.person != person and not is_only_listed(contact) else None


@transaction.atomic
def add_proven(person: Person, proof: Proof, *, may_join: bool) -> None:
    """Unless `may_join`, it refuses an address that has an account of its own."""
    there = Contact.objects.filter(channel=proof.channel, address=proof.address)
    locked = [lock_person(pk) for pk in sorted({person.pk, *there.values_list("person", flat=True)})]
    other = other_account(person, proof)
    if None not in locked and there.filter(Contact.USABLE, person=person).exists():
        return  # A second tap, or the code after the link.
    if None in locked or (other and not may_join) or not proofs.use_up(proof, by_code=False):
        raise proofs.wrong_code()
    if any(each and each.banned for each in locked) or with_kept_bans([proof.address]):
        raise Refused("banned", _("That address cannot be used here."))
    if other:
        Proof.objects.filter(pk=proof.pk).update(person=person)  # So that a second tap still finds it.
        merge(other, into=person)
        close_invitations(person)
    there.exclude(person=person).delete()
    regain_contact(there.first() or add_contact(person, proof.channel, proof.address))
    bar_with_aliases(person)
