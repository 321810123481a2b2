"""While you are there: other tasks a short walk from the one in hand."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from flagfix.campaigns.models import Category
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.close_by import close_by
from flagfix.core.dispatch.direct import MOST_TASKS_IN_HAND, pick
from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.channels import channels
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.parcels import pack
from flagfix.schedule import sweep
from flagfix.work.repairs import outcomes
from flagfix.work.repairs.work import answer_task
from tests.bots.whatsapp.fixtures import whatsapp  # noqa: F401
from tests.factories import make_problem, make_volunteer, offer_to, run_jobs
from tests.town import Town, north
from tests.web.helpers import Phone, make_photo, words
from tests.web.reading import Browser


def task_at(km, category="litter"):
    """One that is open, but offered to nobody."""
    tasks = make_problem(category, at=north(km)).tasks
    tasks.update(due_at=None)
    return tasks.get()


def test_it_is_the_nearest_three_to_the_task_wherever_the_volunteer_is(campaign):
    volunteer = make_volunteer(1.5)
    task_at(1.5), task_at(0.45)
    offer = pick(task_at(0).pk, volunteer)
    assert close_by(offer) == []
    _, second, first, third = task_at(0.39), task_at(-0.2), task_at(0.1), task_at(0.3)
    assert close_by(offer) == [first, second, third]


def test_it_leaves_out_what_they_cannot_or_would_not_take(campaign):
    volunteer = make_volunteer()
    volunteer.skipped_categories.add(Category.objects.get(slug="graffiti"))
    task_at(0.05, "graffiti")
    make_problem(at=north(0.1), reporter=volunteer.person)
    pick(task_at(0.15).pk, make_volunteer())
    pick(task_at(0.2).pk, volunteer)
    refused = responses.give_back(pick(task_at(0.25).pk, volunteer))
    outcomes.verify_problem(refused.task.problem)  # Its next task is no more welcome.
    wanted = task_at(0.35)

    done = answer_task(pick(task_at(0).pk, volunteer), "there")
    assert Task.objects.filter(problem=done.task.problem, kind="fix", state="open").exists()
    assert close_by(done) == [wanted]


def test_nothing_is_suggested_to_full_hands_or_long_after(campaign, later):
    volunteer, other = make_volunteer(), task_at(0.3)
    offers = [pick(task_at(0).pk, volunteer) for _ in range(MOST_TASKS_IN_HAND)]
    assert close_by(offers[0]) == []
    done = answer_task(offers[0], "not_there")
    assert close_by(done) == [other]
    later(hours=2)
    assert close_by(done) == []


def queries_to_word(offer):
    notice = Notice.objects.get(pk=offer.notice_id)
    with CaptureQueriesContext(connection) as queries:
        pack(notice, channels()["telegram"])
    return [each["sql"] for each in queries]


@pytest.mark.parametrize(("others", "added"), [(0, 2), (1, 4), (6, 4)])
def test_an_offer_costs_no_query_and_instructions_a_few(campaign, monkeypatch, others, added):
    volunteer = make_volunteer()
    make_problem()
    for _ in range(others):
        task_at(0.1)
    Town.committing(sweep)

    def added_by_the_search(offer):
        with monkeypatch.context() as patch:
            patch.setattr("flagfix.work.repairs.kinds.close_by", lambda offer: [])
            without = queries_to_word(offer)
        return len(queries_to_word(offer)) - len(without)

    assert added_by_the_search(offer_to(volunteer)) == 0
    assert added_by_the_search(responses.accept(offer_to(volunteer))) == added


def test_in_a_chat_they_come_with_the_instructions_and_the_thanks(town):
    helper = town.volunteer()
    make_problem()
    town.settle()
    helper.verify()
    assert not helper.heard("While you are there")

    first, second = task_at(0.1), task_at(0.2)
    before = len(helper.messages)
    helper.press("Accept")
    assert len(helper.messages) == before + 1
    assert "While you are there" in helper.last.text
    assert all(helper.last.button(label) for label in ("Fixed", "Give back", f"#{first.problem_id} · 100 m"))
    helper.press("Fixed")
    helper.send_photo()
    assert [each for each in helper.messages if "While you are there" in each.text] == [helper.last]
    assert not Offer.objects.filter(task__in=[first, second]).exists()

    thanks = helper.last
    helper.press(f"#{first.problem_id}", thanks)
    assert (helper.offers.last().task, helper.offers.last().counted) == (first, False)
    helper.press(f"#{first.problem_id}", thanks)
    assert "already accepted" in helper.toasts[-1]
    pick(second.pk, town.volunteer(5).volunteer)
    helper.press(f"#{second.problem_id}", thanks)
    assert "somebody else has taken it" in helper.toasts[-1]


@pytest.mark.parametrize("language", ["es", "uk"])
def test_they_fit_beside_a_photo_and_the_longest_words(town, language):
    Category.objects.filter(slug="litter").update(name="x" * Category._meta.get_field("name").max_length)
    problem = make_problem(description="word " * 400, photos=[make_photo()])
    outcomes.verify_problem(problem)
    others = [task_at(km) for km in (0.1, 0.2, 0.3)]
    helper = town.volunteer(9, language=language)
    helper.press_data(f"pick:{problem.tasks.get(kind='fix').pk}")
    assert helper.offers.get().notice.photo
    assert all(helper.last.button(f"#{task.problem_id}") for task in others)


def test_whatsapp_keeps_them_in_one_message_and_out_of_a_template(whatsapp):  # noqa: F811
    whatsapp.approve_templates()
    helper = whatsapp.volunteer()
    others = [task_at(km) for km in (0.1, 0.2, 0.3)]
    make_problem()
    whatsapp.settle()
    helper.press("Accept")
    assert len(helper.last.buttons) == 6
    helper.press("Not there", helper.last)
    helper.press(f"#{others[0].problem_id}", helper.last)
    assert helper.offers.get(state="accepted").task == others[0]

    helper.phone.wrote_at = None
    whatsapp.later(hours=25)
    pick(others[1].pk, helper.volunteer)
    whatsapp.settle()
    assert helper.last.template == "flagfix_task"
    assert "While you are there" not in helper.last.text


def test_an_offers_link_takes_a_task_close_by_and_no_other(mailbox):
    one = mailbox("one@example.org").join()
    near, taken, far = task_at(0.1), task_at(0.2), task_at(1)
    make_problem()
    run_jobs()
    page = one.follow_link()
    link = page.path
    assert "While you are there" not in page.words
    assert "Accept the offer first" in words(page.client.post(f"{link}also/", {"task": near.pk}, follow=True))

    page.press("Accept")
    assert f"Verify: Litter #{near.problem_id} · 100 m" in one.last
    pick(taken.pk, make_volunteer())
    assert "somebody else has taken it" in page.press(f"Take it: #{taken.problem_id}").words
    for task in (far.pk, "x"):
        assert "not on this list" in page.press(f"Take it: #{near.problem_id}", task=task).words

    page.press("Not there")
    twice = [Browser().open(link) for _ in range(2)]
    paths = {each.press(f"Take it: #{near.problem_id}").path for each in twice}
    assert [offer_link(near.offers.get()).endswith(path) for path in paths] == [True]
    assert f"#{near.problem_id}: Verify" in one.mail[-1]["Subject"]


def test_their_own_page_shows_what_is_close_to_their_latest_task(campaign):
    volunteer, near = make_volunteer(), task_at(1.1)
    pick(task_at(0).pk, volunteer)
    page = Browser(Phone(volunteer))
    assert "While you are there" not in page.open("/me/").words
    latest = pick(task_at(1).pk, volunteer)
    answer_task(latest, "not_there")
    assert f"100 m from #{latest.task.problem_id}" in page.open("/me/").words
    assert "It is yours" in page.press(f"Take it: #{near.problem_id}").words
    assert offer_to(volunteer).task == near
