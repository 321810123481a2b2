"""Somebody who stops answering is asked once what they would like, and then left alone."""

from datetime import timedelta

import pytest
from django.db import connection

from assign import rules, week
from flagfix import clock
from flagfix.core.dispatch import resting, weekly_list
from flagfix.core.dispatch.deadlines import expire_offers
from flagfix.core.dispatch.direct import pick
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.volunteers import change_preferences, skip_categories
from flagfix.core.outbox.models import Notice, State
from flagfix.core.people.models import Rest, Volunteer
from tests.bots.whatsapp.fixtures import whatsapp  # noqa: F401
from tests.factories import make_problem, make_volunteer, run_jobs
from tests.pushing import push_service, send_pushes, turn_on_push  # noqa: F401
from tests.texting import send_texts, texting_volunteer, twilio  # noqa: F401
from tests.town import north
from tests.web.helpers import Phone
from tests.web.reading import Browser, first_link
from tests.work.places.campaigns import make_round, standing_at

STOPPED = "offers have stopped until you choose"
NO_QUIET_HOURS = {"quiet_from": 0, "quiet_until": 0}


def ignore(volunteer, times=rules.MOST_IGNORED, sent=State.SENT, **fields):
    """So many offers reach them and run out, all of one task on the other side of the world."""
    task = Task.objects.filter(lat=10).first() or make_problem(at=(10, 10)).tasks.get()
    contact = volunteer.person.contacts.first()
    for _ in range(times):
        notice = Notice.objects.create(channel=contact.channel, address=contact.address, state=sent)
        task.offers.create(
            volunteer=volunteer, notice=notice, policy="fix-dist", expires_at=clock.now(), **fields
        )
        expire_offers()
    volunteer.refresh_from_db()


def times_asked():
    return Notice.objects.filter(name=resting.QUESTION, state=State.SENT).count()


def lists_sent():
    return Notice.objects.filter(name=weekly_list.LIST, state=State.SENT).count()


@pytest.fixture
def volunteer(campaign, later):
    return make_volunteer()


@pytest.fixture
def undecided(volunteer):
    ignore(volunteer)
    run_jobs()
    volunteer.refresh_from_db()
    return volunteer


def test_five_ignored_offers_bring_one_question_and_then_nothing(town):
    town.ask_nearest()
    helper = town.volunteer(offers_per_day=20)
    for _ in range(rules.MOST_IGNORED):
        assert not helper.heard(STOPPED)
        Task.objects.update(due_at=None)
        make_problem()
        town.settle()
        town.later(hours=4)
    assert STOPPED in helper.last.text

    heard = len(helper.messages)
    make_problem()
    town.settle()
    town.later(days=90)
    assert (len(helper.messages), helper.offers.count()) == (heard, rules.MOST_IGNORED)

    question = helper.last
    helper.say("/settings")
    assert STOPPED in helper.last.text
    helper.press("Fewer offers", question)
    assert "at most 1 a day" in question.text
    helper.say("/pause")
    helper.press_data("rest_answer:carry_on", question)
    assert "nothing has changed" in helper.last.text
    assert (helper.volunteer.rest, helper.volunteer.offers_per_day) == (Rest.PAUSED, 1)


@pytest.mark.parametrize(
    "show_life",
    [
        lambda volunteer: pick(make_problem().tasks.get().pk, volunteer),
        lambda volunteer: ignore(volunteer, 1, state=Offer.State.DECLINED, closed_at=clock.now()),
        lambda volunteer: change_preferences(volunteer, radius_km=1),
        lambda volunteer: skip_categories(volunteer, []),
    ],
)
def test_an_answer_or_a_setting_starts_the_count_again(volunteer, show_life):
    ignore(volunteer, rules.MOST_IGNORED - 1)
    show_life(volunteer)
    ignore(volunteer, rules.MOST_IGNORED - 1)
    assert not volunteer.paused
    ignore(volunteer, 1)
    assert volunteer.rest == Rest.UNDECIDED


def test_only_interruptions_that_arrived_count(volunteer):
    ignore(volunteer, 1)
    Notice.objects.update(state=State.FAILED)  # As its service reports later.
    ignore(volunteer, 1, sent=State.PENDING)
    ignore(volunteer, 1, counted=False)  # A reply, or a further offer of a group.
    ignore(volunteer, rules.MOST_IGNORED - 1)
    assert (resting.ignored_in_a_row(volunteer), volunteer.paused) == (rules.MOST_IGNORED - 1, False)


def test_a_round_counts_once(campaign, later):
    volunteer = standing_at(0)
    make_round(0.1, 0.2, offered_stops=2)
    run_jobs()
    later(hours=1)
    expire_offers()
    assert volunteer.offers.filter(state=Offer.State.SILENT).count() == 2
    assert resting.ignored_in_a_row(volunteer) == 1


@pytest.mark.parametrize("answers_meanwhile", [False, True])
def test_the_question_waits_for_the_end_of_quiet_hours(volunteer, later, answers_meanwhile):
    hour = clock.now().astimezone(volunteer.zone).hour
    change_preferences(volunteer, quiet_from=hour, quiet_until=(hour + 3) % 24)
    ignore(volunteer)
    run_jobs()
    assert (volunteer.paused, times_asked()) == (True, 0)
    if answers_meanwhile:
        pick(make_problem().tasks.get().pk, volunteer)
    later(hours=4)
    run_jobs()
    assert (Volunteer.objects.get().paused, times_asked()) == ((False, 0) if answers_meanwhile else (True, 1))


def test_another_setting_leaves_the_question_open(undecided):
    change_preferences(undecided, radius_km=1)
    assert Volunteer.objects.get().rest == Rest.UNDECIDED


def test_somebody_who_carries_on_is_not_asked_again_for_a_month(undecided, later):
    resting.answer(undecided, resting.CARRY_ON)
    ignore(undecided)
    assert not undecided.paused
    later(days=31)
    ignore(undecided, 1)
    run_jobs()
    assert (undecided.paused, times_asked()) == (True, 2)


def test_a_break_ends_by_itself_and_a_second_tap_does_not_lengthen_it(undecided, later):
    resting.answer(undecided, resting.BREAK)
    later(days=29)
    resting.choose(undecided, resting.BREAK)
    run_jobs()
    assert Volunteer.objects.get().rest == Rest.BREAK
    later(days=1)
    make_problem()
    run_jobs()
    assert undecided.offers.filter(state=Offer.State.OFFERED).exists()
    assert resting.ignored_in_a_row(Volunteer.objects.get()) == 0


@pytest.mark.parametrize("paused", [True, False])
@pytest.mark.parametrize("choice", [resting.BREAK, resting.WEEKLY])
def test_pausing_or_resuming_by_hand_ends_a_rest(volunteer, choice, paused):
    resting.choose(volunteer, choice)
    change_preferences(Volunteer.objects.get(), paused=paused)
    assert Volunteer.objects.values_list("paused", "paused_until", "list_due_at").get() == (
        paused,
        None,
        None,
    )


def test_the_list_comes_once_a_week_in_free_hours_and_never_empty(volunteer, later):
    resting.choose(volunteer, resting.WEEKLY)
    make_problem(at=north(3))
    later(days=7)
    assert run_jobs() == []

    soon = (clock.now() + timedelta(hours=5)).astimezone(volunteer.zone)
    first = soon.weekday() * 24 + soon.hour
    change_preferences(volunteer, free_hours=week.written(range(first, first + 3)))
    later(days=7)
    for _ in range(6):
        make_problem()
    assert run_jobs() == []
    later(hours=6)
    weekly_list.send_due()  # As by another worker.
    [parcel] = run_jobs()
    assert len(parcel.content["buttons"]) == weekly_list.MOST_LISTED + 1
    later(days=6)
    make_problem()
    run_jobs()
    assert lists_sent() == 1
    later(days=1)
    run_jobs()
    assert lists_sent() == 2


def test_free_hours_that_are_all_quiet_give_way(volunteer):
    volunteer.quiet_from, volunteer.quiet_until = 22, 7
    night = clock.now().astimezone(volunteer.zone).replace(hour=23)
    moment = resting.next_good_moment(volunteer, night, week.written([3]))
    assert (moment.hour, moment - night <= timedelta(hours=8)) == (7, True)


def test_an_idle_sweep_looks_in_three_indexes(volunteer, django_assert_num_queries):
    with django_assert_num_queries(3) as queries:
        resting.ask_due(), resting.end_breaks(), weekly_list.send_due()
    if connection.vendor == "sqlite":  # PostgreSQL would rightly read so small a table whole.
        for sql in [each["sql"] for each in queries]:
            assert "INDEX" in connection.cursor().execute(f"EXPLAIN QUERY PLAN {sql}").fetchone()[-1]


def test_anybody_can_choose_in_the_chats_settings(town):
    helper = town.volunteer(**NO_QUIET_HOURS)
    for choice, words in (("A break", "You are on a break"), ("A weekly list", "you get a weekly list")):
        helper.say("/settings")
        helper.press("Weekly list or break")
        helper.press(choice)
        helper.say("/settings")
        assert words in helper.last.text
    town.later(days=6)
    problem = make_problem()
    town.later(days=1)
    helper.press(f"Verify #{problem.pk}")
    assert helper.offers.get().state == Offer.State.ACCEPTED
    stop = helper.press("Stop the list")
    assert helper.volunteer.rest == Rest.PAUSED
    helper.say("/resume")
    helper.press_data("stop_list", stop)
    assert not helper.volunteer.paused


def test_their_pages_say_how_it_stands_and_take_a_choice(undecided):
    page = Browser(Phone(undecided))
    assert STOPPED in page.open("/me/").words
    assert "You are on a break" in page.press("A break").words
    assert "you get a weekly list" in page.open("/me/settings/").press("A weekly list").words
    assert "not one of the choices" in page.open("/me/settings/").press("A break", choice="x").words
    page.press("Start offers again")
    assert Volunteer.objects.values_list("paused", "list_due_at").get() == (False, None)


def test_by_email_a_link_leads_to_the_choice_and_then_to_the_list(mailbox, later):
    one = mailbox("one@example.org").join()
    Volunteer.objects.update(**NO_QUIET_HOURS)
    ignore(one.person.volunteer)
    run_jobs()
    question = first_link(one.last)
    later(days=100)
    assert Browser().open(question.replace("/rest/", "/rest/1")).page.status_code == 404
    assert "you get a weekly list" in one.follow_link().press("A weekly list").words
    assert Browser().open(question).page.status_code == 404

    later(days=7)
    problem = make_problem()
    run_jobs()
    assert f"Litter #{problem.pk}" in one.last
    page = one.follow_link()
    assert one.follow_link().press(f"Take it: #{problem.pk}").has("It's there")
    assert "Your offers are paused" in page.press("Stop the list").words


def test_whatsapp_has_a_template_for_each(whatsapp):  # noqa: F811
    whatsapp.approve_templates()
    helper = whatsapp.volunteer(**NO_QUIET_HOURS)
    whatsapp.later(days=2)
    ignore(helper.volunteer)
    whatsapp.settle()
    assert (helper.last.template, STOPPED in helper.last.text) == ("flagfix_rest", True)
    helper.press("A weekly list")
    whatsapp.later(days=6)
    problems = [make_problem(description="long " * 100) for _ in range(5)]
    whatsapp.later(days=1)
    assert (helper.last.template, helper.last.buttons) == ("flagfix_list", ["Show the list", "Stop the list"])
    helper.press("Show the list")
    helper.press(f"#{problems[0].pk}")
    assert helper.offers.last().state == Offer.State.ACCEPTED


@pytest.mark.parametrize("language", ["en", "uk"])
def test_a_text_has_a_link_and_a_word_for_a_phone_that_opens_none(twilio, language):  # noqa: F811
    volunteer, phone = texting_volunteer(twilio)
    volunteer.person.language = language
    volunteer.person.save()
    ignore(volunteer)
    send_texts()
    text = phone.messages[-1].body
    assert "START" in text
    assert Browser().open(first_link(text)).page.status_code == 200
    phone.say("START")
    assert not Volunteer.objects.get().paused


def test_a_push_leads_to_the_same_page(push_service, volunteer):  # noqa: F811
    device = turn_on_push(push_service, Phone(volunteer))
    volunteer.person.contacts.filter(channel="telegram").delete()
    ignore(volunteer)
    send_pushes()
    assert Browser().open(device.messages[-1].data["link"]).has("Fewer offers")
