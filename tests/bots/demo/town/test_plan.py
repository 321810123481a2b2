import random

import pytest

from bots.demo.town.plan import make_plan
from flagfix.geo.cells import km_between
from flagfix.lib.files.errors import FileError

CHECKINS = """user_id,venue_id,latitude,longitude,utc_time
7,park,40.73,-73.99,2012-04-03T20:00:00Z
7,cafe,40.71,-74.01,2012-04-03T18:00:00Z
7,park,40.73,-73.99,2012-04-03T21:00:00Z
"""
PROBLEMS = """id,Complaint Type,Latitude,Longitude
1,Graffiti,40.72,-74.0
2,Noise,,
3,Noise,40.75,-73.98
4,Pothole,40.76,-73.97
"""


@pytest.fixture
def plan(tmp_path):
    def make(checkins=None, problems=None, residents=5, limit=None, seed=1):
        paths = []
        for name, text in [("checkins.csv", checkins), ("problems.csv", problems)]:
            paths.append(text and tmp_path / name)
            if text:
                paths[-1].write_text(text)
        slugs = {"categories": ["graffiti", "litter", "pothole", "streetlight"], "dealt": ["litter"]}
        return make_plan(*paths, residents=residents, limit=limit, dice=random.Random(seed), **slugs)

    return make


def test_a_seed_is_one_town(plan):
    assert plan(seed=1) == plan(seed=1) != plan(seed=2)


def test_a_resident_lives_at_their_favourite_venue_and_moves_in_time_order(plan):
    town = plan(CHECKINS)
    [resident] = town.residents
    assert resident.home == (40.73, -73.99)
    assert resident.trail == ((40.71, -74.01), (40.73, -73.99), (40.73, -73.99))
    assert town.notes == ["checkins.csv has 1 users, so the town has that many volunteers."]


def test_the_limit_counts_usable_rows_and_an_unknown_kind_is_dealt_a_category(plan):
    town = plan(problems=PROBLEMS, limit=2)
    assert [(each.category, each.words) for each in town.troubles] == [
        ("graffiti", "Graffiti"),
        ("litter", "Noise"),
    ]
    assert "skipped 1, first line 3" in town.notes[0]


def test_the_missing_half_of_a_town_is_made_up_near_the_other(plan):
    places = [each.home for each in plan(problems=PROBLEMS).residents]
    places += [each.place for each in plan(CHECKINS, limit=5).troubles]
    assert len(places) == 10
    assert max(km_between(*place, 40.73, -73.99) for place in places) < 5


@pytest.mark.parametrize(("name", "text"), [("checkins", CHECKINS), ("problems", PROBLEMS)])
def test_a_file_with_only_a_header_is_refused(plan, name, text):
    with pytest.raises(FileError, match=f"{name}.csv"):
        plan(**{name: text.splitlines()[0] + "\n"})
