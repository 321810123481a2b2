"""When people are asked: free hours, trips, spacing, the backlog, and what a task waits for."""

import random
from datetime import UTC, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from assign import week
from flagfix import clock
from flagfix.core.dispatch import responses, volunteers, waves
from flagfix.core.dispatch.candidates import with_room
from flagfix.core.dispatch.free_now import best_offer
from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.core.dispatch.roster import Candidate, moment_in, roster_of
from flagfix.core.dispatch.trips import set_trip
from flagfix.core.problems.models import Attention
from flagfix.lib.errors import Refused
from tests.assign.policies.test_adaptive_timing import taught
from tests.factories import asked, configure, deliver, make_problem, make_volunteer, offer_to, run_jobs
from tests.town import SQUARE, Town, north


@pytest.fixture
def monday_at_six(campaign, later):
    now = clock.now().astimezone(UTC)
    monday = (now + timedelta(days=7 - now.weekday())).replace(hour=6, minute=0, second=1)
    later(seconds=(monday - now).total_seconds())


pytestmark = pytest.mark.usefixtures("monday_at_six")


def problems_offered():
    return list(Offer.objects.values_list("task__problem", flat=True))


@pytest.mark.parametrize(("policy", "options"), [("adaptive", {}), ("fix-dist", {"k": 3}), ("geo-gr", {})])
def test_a_task_that_everybody_declines_stops_at_ten_and_goes_to_staff(campaign, policy, options):
    configure(campaign, policy=policy, options=options, batch_seconds=0)
    for _ in range(14):
        make_volunteer()
    problem = make_problem()
    run_jobs()
    while waiting := asked():
        for volunteer in waiting:
            responses.decline(offer_to(volunteer))
        run_jobs()
    problem.refresh_from_db()
    if policy == "adaptive":  # It gives up sooner, by itself.
        assert 3 <= Offer.objects.count() <= 10
    else:
        assert (Offer.objects.count(), problem.attention) == (10, Attention.UNWANTED)
    assert waves.ask_now(problem.tasks.get())
    problem.refresh_from_db()
    assert problem.attention == ""


def test_the_backlog_is_spaced_leaves_room_for_a_fresh_flag_and_rotates(campaign, later):
    configure(campaign, policy="fix-dist", verify_hours=100)
    helper = make_volunteer(quiet_from=22, quiet_until=7)
    backlog = [make_problem().pk for _ in range(6)]
    made_at = []
    for _ in range(6, 16):
        run_jobs()
        for volunteer in asked():
            made_at.append(clock.now().astimezone(UTC).hour)
            responses.decline(offer_to(volunteer))
        later(hours=1)
    assert made_at == [7, 10]

    fresh = make_problem()
    run_jobs()
    assert responses.decline(offer_to(helper)).task.problem == fresh
    run_jobs()

    second = make_volunteer(offers_per_day=6)
    later(hours=1)
    run_jobs()
    assert offer_to(second).task.problem_id == backlog[2]  # Not the two oldest, which have had their turn.


def test_a_fresh_flag_goes_ahead_of_a_backlog_that_is_due(campaign, later):
    for _ in range(4):
        make_problem()
    run_jobs()
    later(hours=1)
    make_volunteer(offers_per_day=1)
    fresh = make_problem()
    run_jobs()
    assert problems_offered() == [fresh.pk]


def test_a_fresh_flags_offer_is_sent_before_those_of_the_backlog(campaign):
    for _ in range(3):
        make_volunteer()
        make_problem(source="import:city")
    waves.dispatch_due()
    make_problem()
    waves.dispatch_due()
    deliver()
    sent = Offer.objects.order_by("notice__receipt").values_list("task__in_backlog", flat=True)
    assert list(sent) == [False, True, True, True]


def test_imported_problems_are_backlog_from_the_start(campaign):
    make_volunteer()
    for _ in range(2):
        make_problem(source="import:city")
    run_jobs()
    assert len(problems_offered()) == 1


def test_a_task_waits_for_free_hours_and_its_reporter_and_page_say_so(town, client):
    helper = town.volunteer(free_hours=week.written([9]))
    citizen = town.citizen()
    problem = citizen.flag()
    assert "waiting until a volunteer is" in citizen.last.text
    assert "waiting until a volunteer is" in client.get(problem.get_absolute_url()).text
    problem.refresh_from_db()
    assert (problem.attention, helper.offers.count()) == ("", 0)
    with pytest.raises(Refused, match="outside their hours"):
        waves.ask_now(problem.tasks.get())

    town.later(hours=3)
    assert helper.find("Accept")
    assert "waiting until" not in client.get(problem.get_absolute_url()).text


def test_adaptive_waits_for_a_better_moment_unless_staff_say_now(town):
    policy = taught(lambda who, weekday, hour: hour >= 17, rounds=15)
    Memory.objects.create(key="adaptive", data=policy.save_shared())
    helper, citizen = town.volunteer(0.5), town.citizen()
    waits, hurried = citizen.flag(), citizen.flag(at=north(1))
    assert "more likely to say yes" in citizen.last.text
    assert set(Task.objects.values_list("obstacle", flat=True)) == {Task.Obstacle.BETTER_MOMENT}

    waves.ask_now(hurried.tasks.get())
    with pytest.raises(Refused, match="still has time to answer"):
        waves.ask_now(hurried.tasks.get())
    town.settle()
    helper.verify()
    town.later(hours=12)
    assert helper.offers.filter(task__problem=waits).exists()


@pytest.mark.parametrize("others", [0, 3], ids=["searched for", "with all of a small town"])
def test_what_lies_along_a_trip_is_offered_shortly_before_it(campaign, later, others):
    traveller = make_volunteer(-5, radius_km=1, free_hours=week.written([130]))
    set_trip(traveller, north(-5), north(5), "0", leaves_at=8)
    for number in range(others):
        make_problem(at=north(50 + number))
    along, beyond = make_problem(), make_problem(at=north(7))
    run_jobs()
    assert [problem.tasks.get().obstacle for problem in (along, beyond)] == ["not_free", "nobody"]

    later(hours=1)
    run_jobs()
    offer = traveller.offers.get()
    assert (offer.task.problem, offer.on_trip, offer.km < 0.6) == (along, True, True)


def test_a_move_wakes_only_a_few_tasks_and_none_if_they_cannot_be_asked(campaign):
    def move_among(more, **fields):
        for number in range(more):
            make_problem(at=north(number / 1000))
        waves.dispatch_due()
        mover = make_volunteer(30, **fields)
        with CaptureQueriesContext(connection) as queries:
            Town.committing(lambda: volunteers.move(mover, *SQUARE, first_hand=True))
        due = Task.objects.filter(due_at__lte=clock.now()).count()
        mover.delete()
        return due, len(queries)

    few, many = move_among(12), move_among(30)
    assert few[0] == many[0] == 10
    assert few[1] + 1 >= many[1]  # The second visitor to a cell may cost one more.
    assert move_among(0, quiet_from=5, quiet_until=8)[0] == 0


@pytest.mark.parametrize("is_fresh", [True, False])
def test_the_database_and_the_rules_agree_on_who_has_room(campaign, is_fresh):
    task, dice, now = make_problem().tasks.get(), random.Random(0), clock.now()
    everybody = [make_volunteer(offers_per_day=limit) for limit in (1, 2, 3, 4, 5, 6, 7, 12) * 8]
    for volunteer in everybody:
        for _ in range(dice.randrange(volunteer.offers_per_day + 1)):
            times = {"created_at": now - timedelta(hours=dice.choice([1, 1, 5, 30])), "expires_at": now}
            task.offers.create(
                volunteer=volunteer, state="no_show", accepted_at=dice.choice([now, None, None]), **times
            )
    table = roster_of(map(Candidate.of, everybody), now).table(moment_in(campaign, now), is_fresh=is_fresh)
    found = with_room(campaign, now, is_fresh=is_fresh).values_list("pk", flat=True)
    assert sorted(found) == table.id[table.capacity > 0].tolist()
    assert 0 < len(found) < len(everybody)


def test_offers_that_one_person_asks_for_and_misses_do_not_stop_a_task(campaign, later):
    problem, eager = make_problem(), make_volunteer(paused=True)
    for _ in range(10):
        responses.repeat_offer(best_offer(eager))
        deliver()
        later(minutes=31)
        run_jobs()
    other = make_volunteer()
    later(minutes=15)
    run_jobs()
    assert (eager.offers.filter(state="silent").count(), offer_to(other).task.problem) == (10, problem)


@pytest.mark.parametrize(
    ("hours", "obstacle"), [([53], "not_free"), ([55], "nobody"), ([23, 47], "nobody"), ([5], "nobody")]
)
def test_a_wait_needs_staff_if_no_free_hour_comes_before_the_deadline(campaign, hours, obstacle):
    make_volunteer(free_hours=week.written(hours), quiet_from=22, quiet_until=4)
    problem = make_problem()
    run_jobs()
    assert problem.tasks.get().obstacle == obstacle


def test_free_now_shows_an_offer_along_the_trip_and_a_missed_one_can_be_offered_later(town):
    traveller = town.volunteer(-5, radius_km=1)
    set_trip(traveller.volunteer, north(-5), north(5), "0", leaves_at=7)
    along = make_problem()
    town.settle()
    assert best_offer(traveller.volunteer).task.problem == along

    evenings = town.volunteer(30, free_hours=week.written([18]))
    make_problem(at=north(30))
    evenings.say("I am free now!")
    town.later(hours=1)
    town.later(hours=11)
    assert list(evenings.offers.values_list("origin", "state")) == [
        ("request", "silent"),
        ("policy", "offered"),
    ]
