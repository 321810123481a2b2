from datetime import UTC
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

import assign
from assign import week
from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.dispatch import direct, responses, volunteers, waves
from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.core.problems.models import Attention
from flagfix.geo.cells import cell_of
from flagfix.geo.visits import record_visit
from flagfix.lib.errors import Refused
from tests.factories import (
    asked,
    configure,
    make_person,
    make_problem,
    make_volunteer,
    offer_to,
    run_jobs,
    set_reachable,
)
from tests.town import SQUARE, Town, north

REPAIR_POLICIES = [
    name for name in assign.names() if assign.describe(name).family in ("wave", "budget", "geo")
]


@pytest.fixture
def nearest_first(campaign):
    configure(campaign, policy="fix-dist", options={"k": 1})
    return campaign


@pytest.mark.parametrize("policy", REPAIR_POLICIES)
def test_no_policy_passes_anybodys_limits(campaign, policy):
    configure(campaign, policy=policy, batch_seconds=0, approve_volunteers=True)
    hour = clock.now().astimezone(UTC).hour
    this_hour = 24 * clock.now().astimezone(UTC).weekday() + hour
    reporter, picky, blocked = (make_volunteer(0.1, approved=True) for _ in range(3))
    picky.skipped_categories.set(Category.objects.filter(slug="litter"))
    set_reachable(blocked.person, False)
    make_volunteer(0.1)
    make_volunteer(2.1, approved=True)
    make_volunteer(0.1, approved=True, paused=True)
    make_volunteer(0.1, approved=True, suspended=True)
    make_volunteer(0.1, approved=True, quiet_from=hour, quiet_until=(hour + 2) % 24)
    make_volunteer(0.1, approved=True, quiet_from=(hour + 3) % 24, quiet_until=(hour + 2) % 24)
    make_volunteer(
        0.1, approved=True, free_hours=week.written(set(range(168)) - {this_hour, (this_hour + 1) % 168})
    )
    willing = make_volunteer(1.9, approved=True, offers_per_day=2)
    make_problem("graffiti", at=north(-1.5))
    for _ in range(4):
        make_problem(reporter=reporter.person)

    run_jobs()

    assert [offer.volunteer for offer in Offer.objects.filter(task__category__slug="litter")] == [willing] * 2


def test_a_decline_a_silence_and_a_no_show_each_bring_the_next_wave(nearest_first, later):
    helpers = [make_volunteer(km) for km in (0.1, 0.2, 0.3, 0.4, 0.5)]
    make_problem()
    run_jobs()
    responses.decline(offer_to(helpers[0]))
    run_jobs()
    assert asked() == [helpers[1]]
    later(minutes=30)
    run_jobs()
    responses.accept(offer_to(helpers[2]))
    later(hours=24)
    run_jobs()
    responses.give_back(responses.accept(offer_to(helpers[3])))
    run_jobs()
    states = list(Offer.objects.values_list("state", flat=True))
    assert states == ["declined", "silent", "no_show", "given_back", "offered"]


def test_the_others_in_a_wave_are_told_and_may_be_asked_again(town):
    town.ask_nearest(k=2)
    quick, slow = town.volunteer(0.1), town.volunteer(0.2)
    town.citizen().flag(photo=True)
    stale = slow.last.button_data("Accept")
    slow.press_data(quick.last.button_data("Accept"))
    assert "not yours" in slow.toasts[-1]

    quick.press("Accept")
    assert "somebody else has taken it" in slow.last.text
    slow.press_data(stale)
    assert slow.offers.get().state == Offer.State.WITHDRAWN

    quick.press("Give back")
    assert slow.find("Accept")
    assert not quick.find("Accept")


def test_with_nobody_to_ask_the_reporter_is_told_once_and_staff_get_it_at_the_deadline(town, mailoutbox):
    town.configure(staff_email="duty@example.org")
    citizen = town.citizen()
    problem = citizen.flag()
    town.later(hours=1)
    problem.refresh_from_db()
    assert problem.attention == Attention.NOBODY
    assert sum("Nobody nearby" in message.text for message in citizen.messages) == 1

    town.later(hours=48)
    problem.refresh_from_db()
    assert (problem.attention, len(mailoutbox)) == (Attention.OVERDUE, 1)
    assert "has gone to our staff" in citizen.last.text


@pytest.mark.parametrize("change", ["joins", "moves", "resumes", "wakes", "has a new day"])
def test_a_waiting_task_is_offered_when_somebody(campaign, later, change):
    hour = clock.now().astimezone(UTC).hour
    quiet = {"quiet_from": hour, "quiet_until": (hour + 2) % 24} if change == "wakes" else {}
    far = change in ("joins", "moves")
    helper = make_volunteer(9 if far else 0.1, paused=change == "resumes", offers_per_day=1, **quiet)
    if change == "has a new day":
        make_problem("graffiti")
    run_jobs()
    problem = make_problem()
    run_jobs()
    assert not Offer.objects.filter(task__problem=problem)

    Town.committing(
        {
            "joins": lambda: volunteers.set_home(make_person(), *SQUARE),
            "moves": lambda: volunteers.move(helper, *SQUARE, first_hand=True, live=True),
            "resumes": lambda: volunteers.change_preferences(helper, paused=False),
            "wakes": lambda: later(hours=2),
            "has a new day": lambda: later(hours=24),
        }[change]
    )
    run_jobs()

    problem.refresh_from_db()
    assert (Offer.objects.filter(task__problem=problem).count(), problem.attention) == (1, "")


def test_the_verifier_is_offered_the_fix_first_even_past_their_limits(town):
    town.ask_nearest()
    verifier, other = town.volunteer(0.1, offers_per_day=1), town.volunteer(0.2)
    town.citizen().flag()
    verifier.verify()
    assert verifier.find("Accept")
    assert not other.offers
    verifier.press("Decline")
    verifier.press("No time")
    assert verifier.offers.last().decline_reason == "no_time"
    assert other.find("Accept")


def test_dyn_ts_asks_fewer_where_many_people_pass(campaign):
    configure(campaign, policy="dyn-ts", options={"k": 4})
    for number in range(12):
        make_volunteer(0.1 * number)
        record_visit(f"passer-by {number}", cell_of(*SQUARE))
    busy, lonely = make_problem(), make_problem(at=north(1))
    run_jobs()
    assert (
        0
        < Offer.objects.filter(task__problem=busy).count()
        < Offer.objects.filter(task__problem=lonely).count()
    )


@pytest.mark.parametrize("policy", ["fix-ts", "adaptive"])
def test_the_policy_learns_who_declines(campaign, policy):
    configure(campaign, policy=policy, options={"k": 2})
    refuser = make_volunteer(0.2, offers_per_day=50)
    for _ in range(25):
        make_problem()
    run_jobs()
    for offer in refuser.offers.all():
        responses.decline(offer)
    run_jobs()
    assert Memory.objects.filter(volunteer=refuser).exists()
    assert not Offer.objects.filter(to_learn=True)

    configure(campaign, options={"k": 1})
    Task.objects.update(state=Task.State.CANCELLED, due_at=None)
    newcomers = [make_volunteer(0.2, offers_per_day=50) for _ in range(2)]
    for _ in range(20):
        make_problem()
    run_jobs()
    assert sum(map(asked().count, newcomers)) >= 17


def test_an_offer_that_never_arrived_teaches_nothing_and_costs_nothing(campaign, later):
    helper = make_volunteer(offers_per_day=1)
    make_problem()
    waves.dispatch_due()
    later(minutes=30)
    run_jobs()
    assert [(offer.state, offer.counted) for offer in helper.offers.all()] == [
        ("withdrawn", False),
        ("offered", True),
    ]
    assert not Memory.objects.exists()


def test_a_batch_policy_gathers_work_and_shares_it_out_jointly(campaign, later):
    configure(campaign, policy="geo-gr", batch_seconds=600)
    roamer, homebody = make_volunteer(0.1, offers_per_day=1), make_volunteer(-1.5, offers_per_day=1)
    first = make_problem()
    later(seconds=300)
    second = make_problem(at=north(1.5))
    run_jobs()
    assert not asked()
    later(seconds=300)
    run_jobs()
    assert (offer_to(homebody).task.problem, offer_to(roamer).task.problem) == (first, second)


def test_a_task_that_cannot_be_dispatched_does_not_stop_the_rest(nearest_first):
    helper = make_volunteer()
    bad, good = make_problem(), make_problem()
    bad.tasks.update(kind="unknown")
    run_jobs()
    assert offer_to(helper).task.problem == good
    assert bad.tasks.get().due_at > clock.now()


def test_dispatch_takes_as_many_queries_among_many_volunteers_as_among_few(campaign):
    def queries_among(more):
        for number in range(more):
            make_volunteer(number / 200)
        make_problem()
        with CaptureQueriesContext(connection) as queries:
            waves.dispatch_due()
        return len(queries)

    assert queries_among(5) >= queries_among(250)


def test_retrying_many_waiting_tasks_takes_no_more_queries_than_a_few(nearest_first, later):
    def queries_with(more):
        for _ in range(more):
            make_problem()
        waves.dispatch_due()
        later(minutes=15)
        with CaptureQueriesContext(connection) as queries:
            waves.dispatch_due()
        assert not Task.objects.filter(due_at__lte=clock.now()).exists()
        return len(queries)

    make_volunteer(2.01)
    assert queries_with(3) >= queries_with(20)
    at_the_edge = make_volunteer(1.99)
    later(minutes=15)
    waves.dispatch_due()
    assert asked() == [at_the_edge]


def test_staff_can_ask_by_hand_but_not_past_a_limit(nearest_first):
    far, near = make_volunteer(3), make_volunteer(1)
    task = make_problem().tasks.get()
    assert direct.askable_by_hand(task) == [near]
    with pytest.raises(Refused, match="past their own limits"):
        direct.ask_by_hand(task, far)
    direct.ask_by_hand(task, near)
    run_jobs()
    assert asked() == [near]


def test_a_batch_that_spends_the_last_funds_is_not_looked_at_again(campaign):
    configure(campaign, reward_unit="EUR", reward_medium=Decimal(1), total_budget=Decimal(1))
    for _ in range(3):
        make_volunteer()
        make_problem()
    waves._dispatch_next()
    assert Offer.objects.count() == 1
    assert not waves._dispatch_next()
