"""One source of flags cannot use up the volunteers."""

import time
from functools import partial

import pytest
from django.contrib.auth.models import User
from django.test import Client

from flagfix.core.dispatch import direct, responses
from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.retention import forget_senders
from flagfix.core.problems.models import Problem
from flagfix.core.rewards import ledger
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.held import reject_all
from flagfix.work.repairs.work import answer_task
from tests.core.dispatch.test_races import at_once
from tests.factories import configure, make_person, make_problem, make_volunteer, run_jobs
from tests.invariants import check_invariants
from tests.staff.office import PROBLEMS, SURE, Office, text
from tests.town import SQUARE, north, send_emails
from tests.web.helpers import words

ADDRESS = "203.0.113.7"


@pytest.fixture
def staff(campaign):
    configure(campaign, staff_email="duty@example.org", policy="fix-ts", options={"k": 3})
    client = Client()
    client.user = User.objects.create_superuser("administrator")
    client.force_login(client.user)
    return client


def flood(count=12, address=ADDRESS):
    problems = [make_problem(network_address=address) for _ in range(count)]
    run_jobs()
    return problems


def asked_about():
    return Task.objects.filter(kind="verify", state="open").count()


def held():
    return Problem.objects.filter(attention="held")


def test_sixty_anonymous_flags_are_taken_but_only_five_are_asked_about(staff, later):
    for _ in range(50):
        make_volunteer()
    for _ in range(60):
        flag = {"category": "litter", "lat": SQUARE[0], "lon": SQUARE[1]}
        assert Client().post("/api/v1/problems/", flag, content_type="application/json").status_code == 201
    for _ in range(8):  # Nobody answers, wave after wave.
        run_jobs()
        later(minutes=30)

    assert (Problem.objects.filter(published=True).count(), asked_about()) == (60, 5)
    assert Offer.objects.count() == 5 * 2 * 3
    assert ["release or reject them all" in each.body for each in send_emails()] == [True]
    assert not Memory.objects.exists()
    make_problem(network_address="203.0.113.8")
    run_jobs()
    assert Offer.objects.filter(state="offered").count() == 3
    check_invariants()


def test_the_web_and_the_chat_say_when_a_flag_waits_its_turn(town, client):
    citizen = town.citizen()
    for _ in range(5):
        make_problem(network_address="127.0.0.1")
        citizen.flag()
    assert not citizen.heard("waits its turn")
    citizen.flag()
    page = client.post("/flag/", {"category": "litter", "place": "{}, {}".format(*north(1))}, follow=True)
    assert citizen.heard("waits its turn")
    assert "waits its turn" in words(page)
    assert asked_about() == 10


def test_rejecting_them_all_gives_the_day_back_and_teaches_nothing(staff, later):
    helpers = [make_volunteer() for _ in range(3)]
    make_problem(network_address=ADDRESS)
    run_jobs()
    responses.decline(helpers[0].offers.get())  # Before anybody could know.
    run_jobs()
    innocent, danger = make_problem(at=north(9)), make_problem("danger", network_address=ADDRESS)
    page = f"{PROBLEMS}{flood()[-1].pk}/do/reject_source/"
    assert "source: 13. Held: 8." in text(staff.get(page))

    staff.post(page, SURE)
    later(hours=4)
    run_jobs()

    assert set(Problem.objects.exclude(status="rejected")) == {innocent, danger}
    assert Offer.objects.count() == 6
    assert not Offer.objects.filter(counted=True)
    assert not Memory.objects.exists()


def test_releasing_them_all_has_volunteers_asked(staff):
    problems = flood()
    flood(address="203.0.113.8")
    staff.post(PROBLEMS, {"action": "release", "_selected_action": [problems[-1].pk, problems[-2].pk]} | SURE)
    assert (asked_about(), held().count()) == (12 + 5, 7)
    assert set(Task.objects.filter(problem__in=problems).values_list("credit", flat=True)) == {"sound"}


def test_a_coordinator_decides_only_about_their_own_campaigns_share(campaign):
    ours, theirs = Office("Ours", *SQUARE), Office("Theirs", 10, 10)
    problems = flood(6)
    elsewhere = make_problem(at=(10, 10), network_address=ADDRESS)
    ours.do(PROBLEMS, problems[-1], "reject_source")
    assert list(Problem.objects.exclude(status="rejected")) == [elsewhere]
    assert "Held: many from one source" in text(theirs.client.get("/admin/"))


def test_a_verified_flag_earns_its_source_turns_and_a_rejected_one_keeps_its_turn_for_a_day(staff, later):
    problems = flood()
    outcomes.reject_problem(problems[0])
    run_jobs()
    assert asked_about() == 4
    outcomes.verify_problem(problems[1], staff.user)
    run_jobs()
    assert asked_about() == 5
    later(hours=25)
    run_jobs()
    assert (asked_about(), held().count()) == (6, 4)


@pytest.mark.parametrize("ending", ["verified", "undecided"])
def test_an_honest_newcomers_flag_teaches_the_policy_in_the_end(staff, later, ending):
    refuser, helper = make_volunteer(), make_volunteer()
    make_problem(reporter=make_person())
    run_jobs()
    responses.decline(refuser.offers.get())
    run_jobs()
    assert not Memory.objects.exists()
    if ending == "verified":
        answer_task(responses.accept(helper.offers.get()), "there")
    else:
        later(hours=3, minutes=1)
    run_jobs()
    assert Memory.objects.filter(volunteer=refuser).exists()


def test_an_address_is_kept_only_as_a_hash_for_a_week_or_while_its_flags_are_held(staff, later):
    flood(1, "203.0.113.8")
    flooded = flood(30)
    assert ADDRESS not in str(list(Problem.objects.values()))
    most = 0
    for _ in range(20):
        later(hours=12)
        forget_senders()
        run_jobs()
        most = max(most, asked_about())
    assert most <= 6
    assert set(Problem.objects.exclude(sender="")) == set(flooded)
    assert 0 < held().count() < 25  # Those that ran out of time made room.


@pytest.mark.parametrize(("verified", "junk"), [(0, 3), (0, 5), (1, 59)])
def test_a_few_junk_flags_do_not_use_up_the_town_wave_by_wave(staff, later, verified, junk):
    for problem in flood(verified):
        outcomes.verify_problem(problem, staff.user)
        outcomes.resolve_problem(problem)
    for _ in range(50):
        make_volunteer()
    flood(junk)
    for _ in range(6):
        later(minutes=30)
        run_jobs()
    assert Offer.objects.count() == min(junk, 5 + verified) * 2 * 3
    assert not Memory.objects.exists()
    later(hours=22)
    run_jobs()
    assert Offer.objects.filter(state="offered").exists()


def test_being_forgotten_gives_no_new_turns_and_no_unsupported_reward(staff, campaign):
    configure(campaign, reward_unit="EUR")
    person = make_person()
    problems = [make_problem(reporter=person) for _ in range(6)]
    erase_person(person)
    assert make_problem(reporter=make_person(person.identity)).attention == "held"
    answer_task(direct.pick(problems[0].tasks.get().pk, make_volunteer()), "there")
    assert not ledger.owed()
    staff.post(f"{PROBLEMS}{problems[-1].pk}/do/reject_source/", SURE)
    assert Problem.objects.filter(status="rejected").count() == 5


@pytest.mark.django_db(transaction=True)
def test_rejecting_them_all_while_a_volunteer_declines_deadlocks_nobody(staff, campaign):
    configure(campaign, reward_unit="EUR", total_budget=5000)
    for _ in range(5):
        make_volunteer(offers_per_day=50)

    def decline_soon(offer, seconds):
        time.sleep(seconds)
        responses.decline(offer)

    for attempt in range(5):
        problems = flood(8, f"203.0.113.{attempt}")
        offer = Offer.objects.filter(task__problem=problems[4]).first()
        acts = [
            partial(reject_all, Problem.objects.all(), staff.user),
            partial(decline_soon, offer, 0.03 * attempt),
        ]
        at_once(lambda act: act(), acts)
    assert not Problem.objects.exclude(status="rejected")


@pytest.mark.django_db(transaction=True)
def test_flags_sent_at_the_same_moment_are_held_too(staff):
    at_once(lambda _: make_problem(network_address=ADDRESS), range(10))
    assert (asked_about(), held().count(), len(send_emails())) == (5, 5, 1)
