"""A notice is worded when it is sent, and dropped if it is no longer true."""

from datetime import timedelta

import pytest

from flagfix import clock
from flagfix.core.dispatch import responses
from flagfix.core.outbox.channels import channels
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.parcels import word
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Person
from flagfix.core.problems.notices import tell_followers
from flagfix.schedule import sweep
from flagfix.work.repairs import moderation, outcomes
from tests.factories import (
    configure,
    deliver,
    follow_by_email,
    make_person,
    make_problem,
    make_volunteer,
    offer_to,
    run_jobs,
)
from tests.town import Town, send_emails
from tests.work.places.campaigns import make_round, make_survey, standing_at

NEWS = "waiting overdue verified referred handed_over city_update rejected fixed reopened merged staff_reply"


def texts(parcels):
    return [parcel.content.get("text", "(pin)") for parcel in parcels]


def test_an_offer_has_the_language_and_the_moderation_of_the_moment_it_is_sent(campaign, admin_user):
    make_volunteer()
    problem = make_problem(description="Rude words")
    Town.committing(sweep)
    assert "Rude" not in str(list(Notice.objects.values()))
    moderation.hide_description(problem, True, admin_user)
    Person.objects.update(language="uk")

    [offer] = texts(deliver())
    assert ("Rude" in offer, "Сміття" in offer) == (False, True)


@pytest.mark.parametrize(
    "make", [make_problem, lambda: make_survey(0, 0.01), lambda: make_round(0.1, 0.2, offered_stops=2)]
)
def test_the_time_to_answer_runs_from_an_offers_arrival_and_a_repeat_adds_none(campaign, later, make):
    volunteer = standing_at(0)
    make()
    Town.committing(sweep)
    later(minutes=20)
    [shown] = texts(deliver())
    offer = offer_to(volunteer)
    wait = timedelta(minutes=offer.task.campaign.wait_minutes)
    assert set(volunteer.offers.values_list("expires_at", flat=True)) == {offer.expires_at}
    assert wait - timedelta(minutes=1) < offer.expires_at - clock.now() <= wait
    assert f"{offer.expires_at:%H:%M}" in shown

    later(minutes=5)
    responses.repeat_offer(offer)
    assert f"{offer.expires_at:%H:%M}" in texts(deliver())[-1]
    assert offer_to(volunteer).expires_at == offer.expires_at


def test_somebody_who_accepts_on_their_page_first_is_not_then_asked_in_the_chat(campaign):
    volunteer = make_volunteer()
    make_problem()
    Town.committing(sweep)
    responses.accept(offer_to(volunteer))
    pin, instructions = texts(deliver())
    assert (pin, "Go and have a look" in instructions) == ("(pin)", True)


def test_many_changes_to_an_offer_make_one_edit(campaign, admin_user):
    make_volunteer()
    problem = make_problem(description="Words")
    run_jobs()
    for hidden in (True, False, True):
        moderation.hide_description(problem, hidden, admin_user)
    assert [(bool(each.replaces), "Words" in each.content["text"]) for each in deliver()] == [(True, False)]


def test_news_that_later_news_has_overtaken_is_dropped_in_every_channel(campaign, admin_user):
    problem = make_problem(reporter=make_person())
    follow_by_email(problem, "seven@example.org")
    Town.committing(sweep)  # Nobody is free, so it waits.
    outcomes.verify_problem(problem)
    outcomes.resolve_problem(problem)
    outcomes.reopen_problem(problem, admin_user)
    outcomes.resolve_problem(problem)

    [in_chat], [by_email] = deliver(), send_emails()
    assert in_chat.content["buttons"][0][0]["data"] == f"good:{problem.pk}:2"
    assert "has been fixed" in by_email.body
    assert not Notice.objects.exclude(about={}, content={}, state__in=[State.SENT, State.CANCELLED])


def test_staff_are_not_alerted_to_what_they_have_already_dealt_with(campaign, admin_user):
    configure(campaign, staff_email="duty@example.org")
    dealt_with, waiting = make_problem("danger"), make_problem("danger")
    outcomes.reject_problem(dealt_with, admin_user)
    assert [f"#{waiting.pk}" in each.subject for each in send_emails()] == [True]


@pytest.mark.parametrize("news", NEWS.split())
def test_each_kind_of_news_has_one_sentence_for_all_channels(campaign, news):
    problem = make_problem()
    wording = Wording("news.change", {"news": news, "problem": problem, "into": problem})
    sentence = word(channels()["email"], wording, None)["body"].partition("\n")[0]
    assert f"#{problem.pk}" in sentence
    assert "There is news" not in sentence
    assert sentence in word(channels()["telegram"], wording, None)["text"]


@pytest.mark.parametrize("followers", [1, 40])
def test_telling_followers_takes_the_same_queries_however_many_they_are(
    campaign, django_assert_num_queries, followers
):
    problem = make_problem()
    for number in range(followers):
        follow_by_email(problem, f"follower{number}@example.org")
    with django_assert_num_queries(3):
        tell_followers(problem, "verified")
    assert Notice.objects.count() == followers
