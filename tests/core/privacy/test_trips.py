"""A trip is its volunteer's alone. `test_every_route.py` looks for one on each of staff's routes."""

import json

import pytest
from django.contrib import admin

from flagfix.core.dispatch.free_now import best_offer
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.trips import set_trip
from flagfix.core.joining.merging import merge
from flagfix.core.people.models import Trip
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_person
from flagfix.staff.group.export import group_rows
from tests.core.privacy.traces import columns_holding
from tests.factories import make_problem, make_volunteer
from tests.staff.office import PEOPLE, VOLUNTEERS, text
from tests.town import north

pytestmark = pytest.mark.usefixtures("campaign")


def give_trip(volunteer, leaves_at=8):
    return set_trip(volunteer, north(-4), north(7), "01", leaves_at)


def test_it_is_in_their_export_and_goes_with_their_erasure():
    volunteer = make_volunteer()
    trip = give_trip(volunteer)
    make_problem()
    best_offer(volunteer)
    Offer.objects.update(on_trip=True)
    [exported] = json.loads(export_person(volunteer.person))["people.trip"]
    assert (exported["to_lat"], exported["days"]) == (trip.to_lat, "01")
    assert columns_holding(str(trip.to_lat)[:8]) == {"people_trip.to_lat"}

    erase_person(volunteer.person)
    assert (columns_holding(str(trip.to_lat)[:8]), Offer.objects.get().on_trip) == (set(), False)


@pytest.mark.parametrize(("kept_has_one", "leaves_at"), [(False, 8), (True, 9)])
def test_it_survives_joining_two_accounts(kept_has_one, leaves_at):
    kept, other = make_volunteer(), make_volunteer()
    give_trip(other)
    if kept_has_one:
        give_trip(kept, 9)
    merge(other.person, kept.person)
    assert Trip.objects.values_list("volunteer", "leaves_at").get() == (kept.pk, leaves_at)


def test_not_even_an_administrator_learns_that_there_is_one(admin_client, admin_user):
    volunteer = make_volunteer()
    rows = list(group_rows(admin_user))
    trip = give_trip(volunteer)
    assert not admin.site.is_registered(Trip)
    assert list(group_rows(admin_user)) == rows != []
    pages = {f"{VOLUNTEERS}{volunteer.pk}/change/": 200, f"{PEOPLE}{volunteer.pk}/do/erase/": 200}
    pages |= {f"{listing}{volunteer.pk}/delete/": 403 for listing in (PEOPLE, VOLUNTEERS)}
    for path, status in pages.items():
        page = admin_client.get(path)
        assert page.status_code == status, path
        assert not any(each in text(page) for each in (str(trip), str(trip.to_lat)[:6])), path
