"""Rows for tests that need no chat."""

import itertools

from bots.telegram.channel import UNPACED, Telegram
from flagfix.campaigns.models import Category
from flagfix.core.dispatch.deadlines import give_up_undelivered
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.volunteers import regain_contact
from flagfix.core.outbox.channels import Sent
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.sender import Sender
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.models import Person, Volunteer
from flagfix.schedule import sweep
from flagfix.work.repairs.flagging import flag_problem
from tests.town import SQUARE, Town, north

_ids = itertools.count(1_000)


def make_person(address=None, *, channel="telegram", reachable=True, **fields):
    person = Person.objects.create(reachable=reachable, **fields)
    person.contacts.create(channel=channel, address=address or next(_ids), confirmed=True, working=reachable)
    return person


def make_volunteer(km=0.2, **fields):
    lat, lon = north(km)
    return Volunteer.objects.create(
        person=make_person(), lat=lat, lon=lon, home_lat=lat, home_lon=lon, **fields
    )


def make_problem(category="litter", at=SQUARE, **details):
    return flag_problem(Category.objects.get(slug=category), *at, **details)


def configure(campaign, **fields):
    for name, value in fields.items():
        setattr(campaign, name, value)
    campaign.save()


class Phones(Telegram):
    """Takes whatever the real sender words for Telegram, at once."""

    def __init__(self):
        self.parcels = []

    def rate(self, address=""):
        return UNPACED

    def send(self, parcel):
        self.parcels.append(parcel)
        return Sent(parcel.replaces or str(next(_ids)), bool(parcel.photo))


def deliver():
    """Words and sends the chat's notices, and gives what arrived."""
    phones = Phones()
    Sender(phones, phones).send_all()
    assert not Notice.objects.filter(channel=phones.name, state=State.PENDING).exclude(error="")
    return phones.parcels


def run_jobs():
    """One sweep, and the chat's notices that it leads to."""
    Town.committing(sweep)
    return deliver()


def asked():
    """Who has an offer to answer, in asking order."""
    return [offer.volunteer for offer in Offer.objects.filter(state=Offer.State.OFFERED)]


def offer_to(volunteer):
    return volunteer.offers.latest("id")


def set_reachable(person, reachable):
    """As when they block the bot or unblock it. The sweep then gives their offers to others."""
    contact = person.contacts.get()
    if reachable:
        regain_contact(contact)
    else:
        lose_address(contact.channel, contact.address, "Blocked")
        give_up_undelivered()


def follow_by_email(problem, address, **fields):
    person = make_person(address, channel="email")
    return problem.followers.create(person=person, confirmed=True, **fields)
