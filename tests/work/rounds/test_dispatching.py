"""Who is sent where."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

import assign
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer
from flagfix.core.people.models import Volunteer
from flagfix.core.privacy import erasure
from flagfix.work.rounds.dispatching import offer_rounds, serve_outings
from flagfix.work.rounds.walking import ask_for_round, current_route, is_waiting
from tests.factories import run_jobs
from tests.work.places.campaigns import ledger_of, make_round, names, standing_at

pytestmark = pytest.mark.usefixtures("campaign", "later")
ROUTE_POLICIES = [name for name in assign.names() if assign.describe(name).family == "route"]


def out_at(km, stops=3, **fields):
    volunteer = standing_at(km, **fields)
    ask_for_round(volunteer, stops)
    return volunteer


def route_of(volunteer):
    route = current_route(volunteer)
    return names(route.live) if route else []


@pytest.fixture
def while_planning(monkeypatch):
    """Calls a function once, just after a policy has chosen."""
    choose = assign.Policy.choose

    def interrupt_with(interruption):
        def choose_slowly(*args):
            chosen = choose(*args)
            monkeypatch.setattr(assign.Policy, "choose", choose)
            interruption()
            return chosen

        monkeypatch.setattr(assign.Policy, "choose", choose_slowly)

    return interrupt_with


@pytest.mark.parametrize("policy", ROUTE_POLICIES)
def test_every_policy_shares_volunteers_between_rounds_and_gives_each_one_campaign(policy):
    make_round(0.1, 0.3, 0.5, 0.7, policy=policy)
    make_round(0.2, 0.4, 0.6, slug="hydrants", policy="d-brp")
    volunteers = [out_at(0), out_at(0)]
    run_jobs()
    routes = sorted(route_of(volunteer) for volunteer in volunteers)
    assert routes == [["At 0.1", "At 0.3", "At 0.5"], ["At 0.2", "At 0.4", "At 0.6"]]
    assert set(Offer.objects.values_list("policy", flat=True)) == {policy}


def test_rounds_that_share_nobody_keep_their_own_policies():
    make_round(0.1, 0.2, policy="h-tip")
    make_round(50.1, slug="hydrants", policy="d-brp")
    volunteers = [out_at(0), out_at(50)]
    run_jobs()
    assert [volunteer.offers.first().policy for volunteer in volunteers] == ["h-tip", "d-brp"]


@pytest.mark.parametrize("profiles", ["aabb", "abab", "abba"])
def test_profiles_put_unlike_people_in_each_campaign(profiles):
    kinds = {"a": {"travel": "foot", "free": "days"}, "b": {"travel": "car", "free": "weekends"}}
    for slug, km in [("trees", 0.1), ("hydrants", -0.1)]:
        make_round(km, 2 * km, slug=slug, options={"diversity": 1})
    for kind in profiles:
        out_at(0, stops=1, profile=kinds[kind])
    run_jobs()
    teams = Offer.objects.values_list("task__campaign__slug", "volunteer__profile__travel")
    assert sorted(teams) == [("hydrants", "car"), ("hydrants", "foot"), ("trees", "car"), ("trees", "foot")]


def test_somebody_who_is_out_gets_a_spot_that_the_policy_finds_too_far_but_their_radius_allows():
    make_round(4, 5.5)
    volunteer = out_at(0, radius_km=5)
    run_jobs()
    assert route_of(volunteer) == ["At 4"]


def test_a_round_that_wants_approval_is_left_out_for_those_without_it():
    make_round(0.1, 0.2, 0.3, approve_volunteers=True)
    make_round(1, slug="hydrants")
    plain, approved = out_at(0), out_at(0.5, stops=1, approved=True)
    run_jobs()
    assert (route_of(plain), route_of(approved)) == (["At 1"], ["At 0.3"])


def test_offers_keep_to_limits_that_a_request_is_free_of():
    hour = clock.now().astimezone(Campaign().zone).hour
    make_round(0.5, 0.6, offered_stops=3)
    standing_at(0, radius_km=0.4)
    standing_at(0, paused=True)
    asleep = standing_at(0, quiet_from=hour, quiet_until=(hour + 2) % 24)
    run_jobs()
    assert not Offer.objects.exists()
    ask_for_round(asleep, 1)
    run_jobs()
    assert route_of(asleep) == ["At 0.5"]


def test_a_short_budget_cuts_an_offer_short_and_lets_a_request_go_unpaid():
    campaign = make_round(0.1, 0.2, 0.3, 0.4, offered_stops=3, reward_unit="EUR", total_budget=5).campaign
    offered = standing_at(0)
    run_jobs()
    walker = out_at(0.5, stops=2)
    run_jobs()
    assert (route_of(offered), route_of(walker)) == (["At 0.1", "At 0.2"], ["At 0.4", "At 0.3"])
    assert ledger_of(campaign) == {"earned": 0, "held": 4}


def test_somebody_who_pauses_while_their_route_is_planned_is_not_offered_it(while_planning):
    make_round(0.1, offered_stops=3)
    standing_at(0)
    while_planning(lambda: Volunteer.objects.update(paused=True))
    offer_rounds()
    assert not Offer.objects.exists()


def test_a_route_is_planned_again_if_its_walker_has_moved_meanwhile(while_planning):
    make_round(0.1, 11)
    volunteer = out_at(0)
    while_planning(lambda: Volunteer.objects.update(lat=volunteer.lat + 0.1))
    serve_outings()
    serve_outings()
    assert route_of(volunteer) == ["At 11"]


def test_a_request_whose_planner_died_is_served_within_ten_seconds(while_planning, later):
    make_round(0.1)
    volunteer = out_at(0)
    while_planning(exit)
    with pytest.raises(SystemExit):
        serve_outings()
    assert is_waiting(volunteer)
    later(seconds=8)
    serve_outings()
    assert route_of(volunteer) == ["At 0.1"]
    assert not is_waiting(volunteer)


@pytest.mark.django_db(transaction=True)
def test_planning_holds_no_transaction(while_planning):
    make_round(0.1, 5, offered_stops=1)
    out_at(0), standing_at(5)
    in_transaction = []
    for sweep in (serve_outings, offer_rounds):
        while_planning(lambda: in_transaction.append(connection.in_atomic_block))
        sweep()
    assert in_transaction == [False, False]
    assert Offer.objects.count() == 2


@pytest.mark.skipif(connection.vendor == "sqlite", reason="SQLite has one writer at a time")
@pytest.mark.django_db(transaction=True)
def test_nothing_is_offered_to_somebody_who_is_being_erased(monkeypatch):
    def sweep_elsewhere(visitor):
        with ThreadPoolExecutor(1) as worker:
            worker.submit(lambda: (offer_rounds(), connection.close())).result()

    make_round(0.1, offered_stops=1)
    monkeypatch.setattr(erasure, "forget_visits", sweep_elsewhere)
    erasure.erase_person(standing_at(0).person)
    assert not Offer.objects.exists()
