"""Rows for tests that need no chat."""

import itertools

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.models import Message, State
from flagfix.core.people.models import Person, Volunteer
from flagfix.schedule import sweep
from flagfix.work.repairs.flagging import flag_problem
from tests.town import SQUARE, Town, north

_ids = itertools.count(1_000)


def make_person(**fields):
    return Person.objects.create(telegram_id=next(_ids), **fields)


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


def run_jobs():
    """One sweep, after which the outbox counts as delivered."""
    Town.committing(sweep)
    Message.objects.filter(state=State.PENDING).update(state=State.SENT, telegram_id=1)


def asked():
    """Who has an offer to answer, in asking order."""
    return [offer.volunteer for offer in Offer.objects.filter(state=Offer.State.OFFERED)]


def offer_to(volunteer):
    return volunteer.offers.latest("id")
