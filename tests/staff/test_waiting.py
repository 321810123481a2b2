"""What staff are told of a task that waits, and what they can do about it."""

import re

import pytest

from assign import rules, week
from flagfix import clock
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.roster import moment_in
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.people.models import Trip, Volunteer
from tests.staff.office import PROBLEMS, VOLUNTEERS, fresh, text, told


def page_of(office, problem):
    return text(office.client.get(f"{PROBLEMS}{problem.pk}/change/"))


def listed(office, needs):
    return list(office.client.get(PROBLEMS, {"needs": needs}).context["cl"].result_list)


@pytest.fixture
def busy(ours):
    """A volunteer who is free only in half a day's time."""
    volunteer, hour = ours.volunteer(), moment_in(ours.campaign, clock.now()).hour_of_week
    Volunteer.objects.update(free_hours=week.written([hour + 12]))
    return volunteer


@pytest.fixture
def unwanted(ours, monkeypatch):
    """A problem that two have declined. A third volunteer has not been asked."""
    monkeypatch.setattr(rules, "MOST_IN_A_ROW", 2)
    for km in (0.1, 0.2, 0.3):
        ours.volunteer(km)
    problem = ours.problem()
    for _ in range(2):
        responses.decline(Offer.objects.get(state="offered"))
        dispatch_due()
    return fresh(problem)


def test_a_wait_that_passes_by_itself_is_shown_calmly(ours, theirs, busy):
    problem = ours.problem()
    theirs.problem()
    Task.objects.filter(campaign=theirs.campaign).update(obstacle="not_free")
    assert re.search(r"outside their hours.*waited since \d.*taken it by \d", page_of(ours, problem))
    dashboard = text(ours.client.get("/admin/"))
    assert "1 problem waits for the right time" in dashboard
    assert "Nothing is waiting for you" in dashboard
    assert (listed(ours, "time"), listed(ours, "staff")) == ([problem], [])
    assert "Waits for somebody to be free" in text(ours.client.get(PROBLEMS))
    ours.do(PROBLEMS, problem, "resolve")
    assert listed(ours, "time") == []


def test_ask_now_keeps_to_free_hours_and_says_so(ours, busy):
    refusal = told(ours.do(PROBLEMS, ours.problem(), "ask_now"))
    assert "Nobody was asked. Those nearby are outside their hours" in refusal
    assert not Offer.objects.exists()


def test_ask_now_names_who_was_asked_and_asks_once(ours, busy):
    problem = ours.problem()
    Volunteer.objects.update(free_hours=week.ANY_TIME)
    Task.objects.update(obstacle="better_moment")
    assert all(words in page_of(ours, problem) for words in ("Waits for a better moment", "do/ask_now/"))
    assert f"on its way to {busy}" in told(ours.do(PROBLEMS, problem, "ask_now"))
    assert "still has time to answer" in told(ours.do(PROBLEMS, problem, "ask_now"))
    assert Offer.objects.get().volunteer == busy
    assert "do/ask_now/" not in page_of(ours, problem)
    ours.do(PROBLEMS, problem, "resolve")
    assert "has no open task" in told(ours.do(PROBLEMS, problem, "ask_now"))


def test_a_problem_that_nobody_takes_needs_staff(ours, unwanted):
    assert listed(ours, "staff") == listed(ours, "unwanted") == [unwanted]
    assert [problem for problem, _ in ours.client.get("/admin/").context["urgent"]] == [unwanted]
    page = page_of(ours, unwanted)
    assert all(words in page for words in ("asking has stopped", "do/ask_now/", "do/ask_again/"))


@pytest.mark.parametrize("operation", ["ask_now", "ask_again", "assign", "verify"])
def test_staff_can_have_an_unwanted_problem_put_to_somebody_new(ours, unwanted, operation):
    third = Volunteer.objects.get(offers=None)
    ours.do(PROBLEMS, unwanted, operation, volunteer=third.pk)
    dispatch_due()
    assert Offer.objects.get(state="offered").volunteer == third
    assert fresh(unwanted).attention == ""


@pytest.mark.parametrize("operation", ["resolve", "refer"])
def test_an_unwanted_problem_can_be_taken_from_volunteers(ours, unwanted, operation):
    ours.do(PROBLEMS, unwanted, operation)
    assert listed(ours, "unwanted") == []
    assert not Task.objects.filter(state="open").exists()


def test_staff_see_free_hours_but_nothing_of_a_trip(ours):
    volunteer, problem = ours.work()
    Volunteer.objects.update(free_hours=week.written(range(5 * 24 + 7, 5 * 24 + 12)))

    def pages():
        shown = text(ours.client.get(f"{VOLUNTEERS}{volunteer.pk}/change/")) + page_of(ours, problem)
        return re.sub(r"\w{64}", "", shown)  # The CSRF tokens.

    before = pages()
    assert "Sat (morning)" in before
    ends = {"from_lat": ours.lat, "from_lon": ours.lon, "to_lat": 41, "to_lon": -74}
    Trip.objects.create(volunteer=volunteer, **ends, days="01234", leaves_at=8)
    Offer.objects.update(on_trip=True, km=7.77)
    assert pages() == before
