import random

import pytest
from django.db import connection

from flagfix import clock
from flagfix.core.dispatch.candidates import askable
from flagfix.core.people.models import Person, Volunteer
from flagfix.geo import coordinates
from flagfix.geo.cells import km_between
from flagfix.geo.nearby import nearest, nearest_to_each, within
from tests.town import SQUARE


def scatter(count, centre, degrees):
    chance = random.Random(1)
    people = Person.objects.bulk_create(Person() for _ in range(count))
    places = [
        (
            min(centre[0] + chance.uniform(-degrees, degrees), 90),
            (centre[1] + chance.uniform(-degrees, degrees) + 180) % 360 - 180,
        )
        for _ in people
    ]
    return Volunteer.objects.bulk_create(
        Volunteer(
            person=person,
            lat=lat,
            lon=lon,
            home_lat=lat,
            home_lon=lon,
            cell=0,
            radius_km=chance.choice([2, 9]),
        )
        for person, (lat, lon) in zip(people, places, strict=True)
    )


@pytest.mark.parametrize("centre", [SQUARE, (-16.8, 179.99), (89.85, 0), (0, 0)])
@pytest.mark.parametrize("limit", [3, 500])
def test_the_nearest_agree_with_brute_force(db, centre, limit):
    volunteers = scatter(300, centre, 0.1)
    km = {each: km_between(each.lat, each.lon, *centre) for each in volunteers}
    expected = sorted((each for each in volunteers if km[each] <= min(each.radius_km, 8)), key=km.get)[:limit]

    found = nearest(Volunteer.objects.all(), *centre, 8, limit, reach="radius_km")

    assert found == expected != []
    together = nearest_to_each(
        Volunteer.objects.all(), ["pk"], [(-60, 9), centre], 8, limit, reach="radius_km"
    )
    assert together == [[], [(each.pk,) for each in expected]]
    assert [each.km for each in found] == pytest.approx([km[each] for each in found], rel=1e-4)


def test_the_search_for_candidates_uses_the_spatial_index(campaign):
    scatter(5000, SQUARE, 0.5)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
        plan = within(askable(campaign, clock.now()), *SQUARE, 2)[:200].explain()
        assert "volunteer_nearby" in plan
        if connection.vendor == "postgresql":
            cursor.execute("SELECT indexdef FROM pg_indexes WHERE indexname = 'volunteer_nearby'")
            assert "USING gist (geog)" in cursor.fetchone()[0]


@pytest.mark.parametrize(
    "typed",
    [
        "40.5, -73.25",
        "40,5 −73,25",
        "(40.5; -73.25)",
        "40.5° N, 73.25° W",
        "40°30'00\"N 73°15'00\"W",
        "geo:40.5,-73.25",
        "https://www.openstreetmap.org/#map=19/40.5/-73.25",
        "https://maps.example/?q=40.5%2C-73.25",
    ],
)
def test_coordinates_are_read_as_people_type_them(typed):
    assert coordinates.parse(typed) == (40.5, -73.25)


@pytest.mark.parametrize("typed", ["3, 4", "about 1.5, 2.5 metres", "nan, nan", ""])
def test_other_words_are_not_coordinates(typed):
    assert coordinates.parse(typed) is None
