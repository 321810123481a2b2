"""What changes about a volunteer, and what that means for the tasks around them."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, Q
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.campaigns.coverage import campaigns_at
from flagfix.campaigns.models import Campaign, Category
from flagfix.celery import for_each
from flagfix.core.dispatch.models import Offer, one_of_each_group
from flagfix.core.dispatch.notices import restate, send_anew
from flagfix.core.dispatch.retrying import retry_nearest
from flagfix.core.dispatch.tasks import lock_offer, withdraw
from flagfix.core.outbox.channels import TwoWayChannel, channels
from flagfix.core.outbox.models import Notice, Priority, State
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.contacts import update_contact
from flagfix.core.people.models import Contact, Person, Standing, Volunteer
from flagfix.geo.cells import coarsen
from flagfix.geo.coordinates import is_on_earth
from flagfix.geo.visits import record_visit
from flagfix.lib.errors import Refused

POSITION_LASTS = timedelta(hours=4)
PREFERENCES = ("radius_km", "offers_per_day", "quiet_from", "quiet_until", "free_hours", "paused", "profile")


@transaction.atomic
def set_home(person: Person, lat: float, lon: float, *, first_hand: bool = False) -> Volunteer:
    """Joins, or moves house. Only the neighbourhood is kept as their home."""
    _check_on_earth(lat, lon)
    home = dict(zip(("home_lat", "home_lon"), coarsen(lat, lon), strict=True))
    quiet_from, quiet_until = settings.QUIET_HOURS
    campaign = person.invited_to or next(iter(campaigns_at(lat, lon)), None)
    at_first = {
        "lat": lat,
        "lon": lon,
        "quiet_from": quiet_from,
        "quiet_until": quiet_until,
        "campaign": campaign,
    }
    volunteer, _joined = Volunteer.objects.update_or_create(
        person=person, defaults=home, create_defaults=home | at_first
    )
    move(volunteer, lat, lon, first_hand=first_hand)
    note_settings_changed(volunteer)
    return volunteer


def move(volunteer: Volunteer, lat: float, lon: float, *, first_hand: bool, live: bool = False) -> None:
    _check_on_earth(lat, lon)
    last_cell = volunteer.cell if volunteer.located_at else None
    volunteer.lat, volunteer.lon = lat, lon
    volunteer.located_at, volunteer.located_first_hand = clock.now(), first_hand
    volunteer.save(update_fields=["lat", "lon", "cell", "located_at", "located_first_hand"])
    # A live location reports every few seconds, mostly from the cell that it was already in.
    if not live or volunteer.cell != last_cell:
        with transaction.atomic():
            record_visit(volunteer.visitor, volunteer.cell)
            retry_tasks_near(volunteer)


@transaction.atomic
def change_preferences(volunteer: Volunteer, **changes: Any) -> None:
    """Takes any of PREFERENCES. Pausing withdraws the offers that they have not answered.

    Pausing and resuming both end a break or a weekly list, and answer our question about resting.
    """
    if changes.get("paused"):
        release_offers(volunteer, Offer.State.OFFERED, why=Offer.Withdrawal.PAUSED)
    for name, value in changes.items():
        if name not in PREFERENCES:
            raise TypeError(f"{name} is not a preference")
        try:
            setattr(volunteer, name, Volunteer._meta.get_field(name).clean(value, volunteer))  # type: ignore[union-attr]
        except ValidationError as error:
            raise Refused("bad_setting", " ".join(error.messages)) from error
    fields = list(changes)
    if "paused" in changes:
        volunteer.paused_until = volunteer.list_due_at = volunteer.rest_due_at = None
        volunteer.settings_changed_at = clock.now()
        fields += ["paused_until", "list_due_at", "rest_due_at", "settings_changed_at"]
    else:
        note_settings_changed(volunteer)
    volunteer.save(update_fields=fields)
    retry_tasks_near(volunteer)


def note_settings_changed(volunteer: Volunteer) -> None:
    """Their unanswered offers are counted afresh. A question about resting that we have asked stays open."""
    since_asked = Q(settings_changed_at__gte=F("rest_asked_at"))
    unasked = Volunteer.objects.filter(Q(paused=False) | Q(rest_asked_at=None) | since_asked)
    unasked.filter(pk=volunteer.pk).update(settings_changed_at=clock.now())


@transaction.atomic
def skip_categories(volunteer: Volunteer, categories: list[Category]) -> None:
    volunteer.skipped_categories.set(categories)
    note_settings_changed(volunteer)
    retry_tasks_near(volunteer)


@transaction.atomic
def set_standing(volunteer: Volunteer, campaigns: Sequence[Campaign] | None = None, **changes: bool) -> None:
    """Staff's `approved` and `suspended`, for these campaigns or else for all."""
    if changes.get("suspended"):
        release_offers(volunteer, *Offer.LIVE, why=Offer.Withdrawal.STOPPED, campaigns=campaigns)
    if campaigns is None:
        Volunteer.objects.filter(pk=volunteer.pk).update(**changes)
        # A decision for all campaigns replaces each campaign's own.
        volunteer.standings.update(**dict.fromkeys(changes, False))
    for campaign in campaigns or ():
        Standing.objects.update_or_create(volunteer=volunteer, campaign=campaign, defaults=changes)
    volunteer.refresh_from_db()
    retry_tasks_near(volunteer)


@transaction.atomic
def set_banned(person: Person, banned: bool) -> None:
    """Somebody who is banned loses their offers to others."""
    person.banned = banned
    Person.objects.filter(pk=person.pk).update(banned=banned)
    for volunteer in Volunteer.objects.filter(pk=person.pk):
        if banned:
            release_offers(volunteer, *Offer.LIVE, why=Offer.Withdrawal.STOPPED)
        else:
            retry_tasks_near(volunteer)


@transaction.atomic
def regain_contact(contact: Contact) -> None:
    """It is confirmed and works, so its person can be asked again. The caller holds their lock."""
    update_contact(contact, confirmed=True, working=True)
    for volunteer in Volunteer.objects.filter(pk=contact.person_id):
        # These ended while nothing could reach them, so they still look open.
        ended = volunteer.offers.filter(state=Offer.State.UNDELIVERABLE, notice__state=State.SENT)
        for offer in one_of_each_group(ended.filter(notice__address=contact.address)):
            restate(offer, Priority.NEWS)
        retry_tasks_near(volunteer)


@transaction.atomic
def remove_contact(contact: Contact) -> None:
    """What waited for it, and their live offers, go to their next contact. The caller holds their lock."""
    lose_address(contact.channel, contact.address, "They removed the contact.")
    offers = Offer.objects.filter(volunteer=contact.person_id, state__in=Offer.LIVE)
    shown_there = offers.filter(notice__channel=contact.channel, notice__address=contact.address)
    for offer in one_of_each_group(shown_there.order_by("task__problem", "task")):
        if (offer := lock_offer(offer)).state in Offer.LIVE:
            send_anew(offer)
    if isinstance(chat := channels().get(contact.channel), TwoWayChannel):
        chat.forget(contact.address)
    Notice.objects.filter(person=contact.person_id, channel=contact.channel, address=contact.address).delete()
    contact.delete()


def release_offers(
    volunteer: Volunteer,
    *states: str,
    why: str = Offer.Withdrawal.NOT_NEEDED,
    campaigns: Sequence[Campaign] | None = None,
) -> None:
    """Withdraws their offers in these states: of these campaigns, or else of all."""
    offers = volunteer.offers.filter(state__in=states).order_by("task__problem", "task")
    for offer in offers if campaigns is None else offers.filter(task__campaign__in=campaigns):
        if (offer := lock_offer(offer)).state in states:
            withdraw(offer, why)


def retry_tasks_near(volunteer: Volunteer) -> None:
    """Makes the nearest few tasks that wait around the volunteer due at once, if they could be asked."""
    if not (volunteer.paused or volunteer.suspended):
        # After the commit, since tasks are locked before volunteers.
        transaction.on_commit(partial(retry_nearest, volunteer), robust=True)


def expire_positions() -> None:
    stale = Volunteer.objects.filter(located_at__lte=clock.now() - POSITION_LASTS)

    def go_home(pk: int) -> None:
        for volunteer in stale.select_for_update(no_key=True).filter(pk=pk):
            volunteer.lat, volunteer.lon = volunteer.home_lat, volunteer.home_lon
            volunteer.located_at, volunteer.located_first_hand = None, False
            volunteer.save(update_fields=["lat", "lon", "cell", "located_at", "located_first_hand"])

    for_each(stale.values_list("pk", flat=True)[:1000], go_home)


def _check_on_earth(lat: float, lon: float) -> None:
    if not is_on_earth(lat, lon):
        raise Refused("off_earth", _("Latitude runs from -90 to 90, and longitude from -180 to 180."))
