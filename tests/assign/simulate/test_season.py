import pytest

import assign
from assign.simulate import City, compare
from assign.simulate.towns import TOWNS


@pytest.fixture(scope="module")
def city():
    return City.generate(3, users=100, venues=600, width_km=12)


def measure(city, policies, **settings):
    settings = {"weeks": 1, "tasks_a_day": 5, "volunteers": 30} | settings
    return compare(city, policies, experiment="season", settings=settings, runs=1).mean


def test_adaptive_does_about_as_much_as_asking_the_nearest_with_far_fewer_interruptions(city):
    mean = measure(city, ["adaptive", "fix-dist"], weeks=3, tasks_a_day=12, rules="bare", wait_minutes=60)
    assert mean("adaptive", "done") > mean("fix-dist", "done")
    assert mean("adaptive", "offers_per_done") < 0.6 * mean("fix-dist", "offers_per_done")
    assert mean("adaptive", "kept") > mean("fix-dist", "kept")


@pytest.mark.parametrize("town", TOWNS)
def test_people_leave_every_town_but_the_idle_one(city, town):
    mean = measure(city, ["fix-ran"], town=town, tasks_a_day=10, open_hours=6)
    assert (mean("fix-ran", "kept") == 1) == (town == "idle")
    assert 0 < mean("fix-ran", "done") < 1


def test_telling_hours_saves_offers_and_email_costs_time(city):
    def figure(metric, **settings):
        return measure(city, ["geo-nnp"], open_hours=24, **settings)("geo-nnp", metric)

    assert figure("offers_per_done", tell=1, slow=0) < 0.7 * figure("offers_per_done", tell=0, slow=0)
    assert figure("hours_to_done", town="idle", slow=1) > figure("hours_to_done", town="idle", slow=0) + 1


def test_with_nobody_in_reach_nothing_is_done_and_nobody_is_lost(city):
    mean = measure(city, ["adaptive"], radius_km=0.01, volunteers=1, tell=0)
    assert (mean("adaptive", "done"), mean("adaptive", "kept")) == (0, 1)


def test_a_setting_that_the_bare_rules_ignore_is_refused(city):
    with pytest.raises(assign.InputError, match="slow has no effect"):
        measure(city, ["adaptive"], rules="bare", slow=1)
