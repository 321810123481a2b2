import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.db import connection

from bots.demo import database
from bots.demo.town.life import FIRST_ID
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Problem
from flagfix.geo.models import Visit
from tests.factories import make_person

pytestmark = pytest.mark.django_db


def problem(reporter=None):
    kind = {"category": Category.objects.get(slug="litter"), "campaign": Campaign.objects.get()}
    return Problem.objects.create(lat=52, lon=0, reporter=reporter, **kind)


REAL = {
    "people": lambda: make_person(FIRST_ID - 1),
    "problems": problem,
    "check-ins": lambda: Visit.objects.create(visitor="file:7", cell=1),
    "campaigns": lambda: Campaign.objects.create(slug="spring", name="Spring"),
    "staff accounts": lambda: User.objects.create(username="admin"),
}


@pytest.mark.parametrize("kind", REAL)
def test_a_database_with_anything_real_is_refused(kind):
    REAL[kind]()
    with pytest.raises(CommandError, match=rf"holds real data \({kind}\)"):
        database.refuse_real_data()


def test_an_earlier_replay_is_cleared_and_the_categories_stay():
    problem(make_person(FIRST_ID + 1))
    connection.check_constraints()  # PostgreSQL truncates no table with checks pending.
    database.refuse_real_data()
    database.clear_earlier_replay()
    assert (Problem.objects.count(), Person.objects.count(), Category.objects.count()) == (0, 0, 6)
    assert Campaign.objects.get().slug == "default"


def test_an_unknown_policy_is_refused_with_the_choices():
    with pytest.raises(CommandError, match="dyn-ts"):
        database.campaign_with("quickest")
