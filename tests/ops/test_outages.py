"""Time that the site was down counts against nobody, and a flood of alerts is one digest."""

from datetime import timedelta

import pytest
from django.db.models import F

from bots.telegram.channel import LISTENING
from flagfix import clock
from flagfix.core.dispatch import waves
from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.lib.heartbeats import uptime
from flagfix.lib.heartbeats.models import Heartbeat, beat
from flagfix.ops import health
from flagfix.work.repairs import outcomes
from flagfix.work.rounds import walking
from flagfix.work.rounds.models import Outing
from tests.factories import configure, make_problem, run_jobs
from tests.invariants import check_invariants
from tests.town import north, send_emails
from tests.web.helpers import Phone
from tests.work.places.campaigns import make_round, make_survey

WEEK = timedelta(days=7)


@pytest.fixture
def stop_for(later):
    def stop(length=WEEK):
        later(seconds=length.total_seconds())
        Heartbeat.objects.update(at=F("at") - length)

    return stop


def about(length):
    return pytest.approx(length.total_seconds(), abs=120)


def left(moment):
    return (moment - clock.now()).total_seconds()


def test_a_week_down_counts_against_nobody_and_no_deadline(town, stop_for):
    town.configure(policy="fix-ts", options={"k": 1}, staff_email="duty@example.org")
    worker, asked, untold = (town.volunteer(km) for km in (0, 10, 20))
    for km in (0, 10):
        make_problem(at=north(km))
    town.settle()
    worker.press("Accept")
    until, old_offer = worker.last.text, asked.last
    make_problem(at=north(20))
    waves.dispatch_due()
    heard = len(untold.messages)

    stop_for()
    town.sender.send_all()  # The bot may well start before the worker.
    assert len(untold.messages) == heard
    town.settle()

    assert [left(task.deadline) for task in Task.objects.all()] == [about(timedelta(hours=48))] * 3
    assert left(worker.offers.get(state="accepted").expires_at) == about(timedelta(hours=24))
    assert worker.last.text != until
    assert "does not count against you" in old_offer.text
    assert len(untold.messages) == heard + 1
    for helper in (asked, untold):
        assert [(each.state, each.counted) for each in helper.offers] == [
            ("withdrawn", False),
            ("offered", True),
        ]
    assert not Memory.objects.exists()
    assert not send_emails()
    check_invariants()
    worker.press("It's there")

    town.later(hours=49)
    assert Task.objects.filter(state="expired").count() == 2


def test_instructions_that_had_not_left_give_the_new_time(town, stop_for):
    helper = town.volunteer(paused=True)
    Phone(helper.volunteer).send(f"/me/tasks/{make_problem().tasks.get().pk}/pick/")
    stop_for()
    town.sender.send_all()
    town.later(seconds=1)
    [instructions] = [each for each in helper.messages if "It is yours until" in each.text]
    assert f"{helper.offers.get().expires_at:%a} {helper.offers.get().expires_at.day} " in instructions.text


def test_an_offer_that_outlasts_a_short_outage_gets_the_time_back(town, stop_for):
    helper = town.volunteer()
    town.citizen().flag()
    stop_for(timedelta(minutes=20))
    town.settle()
    assert left(helper.offers.get().expires_at) == about(timedelta(minutes=30))
    helper.verify()


@pytest.mark.parametrize("is_worker_up", [False, True])
def test_the_reporters_day_does_not_run_while_the_site_is_down(town, stop_for, is_worker_up):
    town.ask_nearest()
    town.configure(reward_unit="EUR")
    fixer, other = town.volunteer(0.1), town.volunteer(0.3)
    town.citizen().flag()
    fixer.verify()
    fixer.fix()
    beat(LISTENING)
    stop_for(timedelta(hours=30))
    if is_worker_up:
        run_jobs()
    beat(LISTENING)
    town.settle()
    assert not other.offers
    town.later(hours=24)
    assert other.offers.get().task.kind == "confirm"


def test_a_survey_gets_its_time_back_but_keeps_its_cycles(town, stop_for):
    once = make_survey(5, slug="once", open_hours=24).campaign
    daily = make_survey(5, slug="daily", open_hours=24, repeat_hours=24).campaign
    town.settle()
    stop_for()
    town.settle()
    town.settle()
    assert left(once.tasks.get(state="open").deadline) == about(timedelta(hours=24))
    assert [task.state for task in daily.tasks.order_by("pk")] == ["expired", "open"]


def test_a_round_asked_for_a_week_ago_is_not_sent(town, stop_for):
    helper = town.volunteer(0)
    make_round(0.1)
    town.settle()
    walking.ask_for_round(helper.volunteer, 3)
    stop_for()
    town.settle()
    assert (Outing.objects.count(), helper.offers.count()) == (0, 0)


def test_nothing_runs_out_while_the_bot_alone_is_down(town, stop_for, later):
    helper = town.volunteer()
    town.citizen().flag()
    helper.press("Accept")
    beat(LISTENING)
    stop_for()
    run_jobs()
    assert Offer.objects.get().state == "accepted"
    assert [fault.split(".")[0] for fault in health.faults()] == ["The bot does not hear from Telegram"]
    young = make_problem(at=north(9)).tasks.get()

    beat(LISTENING)
    run_jobs()
    young.refresh_from_db()
    assert left(Offer.objects.get().expires_at) == about(timedelta(hours=24))
    assert left(young.deadline) == about(timedelta(hours=48))


def test_a_replays_clock_that_jumped_while_the_worker_was_stopped_is_an_outage(campaign, later, monkeypatch):
    task = make_problem().tasks.get()
    run_jobs()
    later(days=7)
    monkeypatch.setattr(uptime, "_has_seen_it_up", False)
    run_jobs()
    task.refresh_from_db()
    assert left(task.deadline) == about(timedelta(hours=48))


def test_a_hundred_missed_deadlines_are_one_digest(town, mailoutbox):
    group = town.sandbox.group()
    town.configure(staff_email="duty@example.org", staff_chat_id=group.id)
    for _ in range(100):
        make_problem()
    town.later(hours=49)
    [digest] = mailoutbox
    assert "100 problems need staff" in digest.subject
    assert "Overdue: 100" in digest.body
    assert ["Overdue: 100" in each.text for each in group.messages] == [True]


def test_a_stream_of_alerts_is_gathered_and_delays_no_danger(campaign, later):
    configure(campaign, staff_email="duty@example.org", approve_problems=True)
    problems = [make_problem() for _ in range(10)]
    make_problem("danger")
    run_jobs()
    assert ["Dangerous" in each.subject for each in send_emails()] == [False] * 3 + [True]
    outcomes.reject_problem(problems[-1])
    later(minutes=15)
    run_jobs()
    run_jobs()
    assert ["Awaiting approval: 6" in each.body for each in send_emails()[4:]] == [True]
