"""Tells somebody who is listed twice from two people who share a mailbox, a phone or a name."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Invitation, Volunteer
from flagfix.lib.files.columns import fold
from flagfix.lib.files.volunteers import VolunteerRow

_GENERATIONS = {"jr", "sr", "junior", "senior", "ii", "iii", "hijo"}


@dataclass(eq=False)
class Listed:
    """Somebody who is on the list already, or on an earlier row of the file."""

    names: list[str]
    addresses: list[str]
    invitation: Invitation | None = None
    row: VolunteerRow | None = None
    #: By channel, those of the addresses that are their contacts, or will be.
    ways: dict[str, str] = field(default_factory=dict)


class Roll:
    """Everybody listed in one campaign, or in all of them."""

    def __init__(self, campaign: Campaign | None) -> None:
        self._by_address: dict[str, list[Listed]] = defaultdict(list)
        self._by_name: dict[tuple[str, ...], list[Listed]] = defaultdict(list)
        within = {"campaign": campaign} if campaign else {}
        invitations = Invitation.objects.filter(by_staff=True, **within).select_related("person", "supplied")
        for invitation in invitations.prefetch_related("person__contacts"):
            listed = Listed([invitation.name], [], invitation)
            if supplied := getattr(invitation, "supplied", None):
                listed.names += supplied.names
                listed.addresses += filter(None, [supplied.email, supplied.phone, *supplied.former_addresses])
            contacts = invitation.person.contacts.all()
            listed.ways = {
                each.channel: each.address for each in contacts if each.address in listed.addresses
            }
            self.add(listed)
        for volunteer in Volunteer.objects.filter(**within).select_related("person"):
            self.add(Listed([str(volunteer)], []))

    def add(self, listed: Listed) -> None:
        for address in listed.addresses:
            self._by_address[address].append(listed)
        for name in filter(None, listed.names):
            self._by_name[_words(name)].append(listed)

    def at(self, address: str) -> list[Listed]:
        return self._by_address.get(address, [])

    def holds(self, address: str) -> bool:
        return any(address in each.ways.values() for each in self.at(address))

    def called(self, name: str) -> list[Listed]:
        return self._by_name.get(_words(name), [])

    def find(self, row: VolunteerRow) -> Listed | None:
        """The same person: by an address and a name that fits, or by name where one has no address."""
        sharing = [each for address in row.addresses for each in self.at(address)]
        namesakes = self.called(row.name)
        same = [each for each in sharing if each in namesakes]
        same = same or [each for each in sharing if any(_may_be_one(row.name, name) for name in each.names)]
        if not row.addresses:
            same = namesakes
        # A volunteer from a chat has only a first name, which is too little to go by.
        same = same or [each for each in namesakes if not each.addresses and (each.row or each.invitation)]
        return same[0] if same else None


def _words(name: str) -> tuple[str, ...]:
    """The same for "Ann Lee" and "LEE, Ann"."""
    return tuple(sorted(re.findall(r"\w+", re.sub("['’ʼ]", "", fold(name))))) or tuple(name.split())


def _may_be_one(name: str, other: str) -> bool:
    """ "A. Lee" and "Ann" may be "Ann Lee". "Bob Lee" is not, and nor is "Ann Lee Jr"."""
    short, long = sorted((_words(name), _words(other)), key=lambda words: (len(words), len("".join(words))))
    rest = list(long)
    for word in sorted(short, key=len, reverse=True):
        fitting = [each for each in rest if each == word or (len(word) == 1 and each.startswith(word))]
        if not fitting:
            return False
        rest.remove(fitting[0])
    return not (short and _GENERATIONS.intersection(rest))
