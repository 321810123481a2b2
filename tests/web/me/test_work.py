"""A volunteer's work on their own pages, and what their chat shows of it."""

import pytest

from flagfix.core.dispatch.direct import pick
from flagfix.work.surveys.models import Answer
from tests.factories import make_problem, make_volunteer, offer_to, run_jobs
from tests.town import north
from tests.web.helpers import PLACE, Phone, make_photo, upload, value_of, words
from tests.work.places.campaigns import make_round, make_survey, open_places, standing_at

SETTINGS = {"radius_km": 5.0, "offers_per_day": 10, "quiet_from": 21, "quiet_until": 9, "language": "en"}


def test_verifying_and_fixing_on_the_page_updates_the_chat_and_tells_the_reporter(town):
    town.configure(reward_unit="EUR")
    helper, reporter = town.volunteer(), town.citizen()
    problem = reporter.flag(words="Bags")
    phone, message = Phone(helper.volunteer), helper.last
    assert f"Litter #{problem.pk} Bags 200 m away" in words(phone.get("/me/"))

    phone.press(helper.offers.last(), "accept")
    town.settle()
    assert "It is yours" in message.text
    assert not message.buttons

    assert "could you fix it too?" in words(phone.press(helper.offers.last(), "there"))
    phone.press(fix := helper.offers.last(), "accept")
    refused = phone.send(f"/me/offers/{fix.pk}/fix/", note="Two bags")
    assert "Please add a photo" in words(refused)
    assert "Two bags</textarea>" in refused.text
    assert "is fixed. Thank you!" in words(phone.send(f"/me/offers/{fix.pk}/fix/", photo=upload()))
    town.settle()

    assert "has been fixed" in reporter.last.text
    assert reporter.last.photo
    assert not helper.find("Give back")
    assert "Tasks done 2 Problems fixed 1 Earned 2 EUR" in words(phone.get("/me/history/"))


def test_an_answer_in_the_chat_changes_the_page_and_a_late_tap_is_explained(town):
    helper = town.volunteer()
    town.citizen().flag()
    phone = Phone(helper.volunteer)
    before = phone.get("/me/state/").text
    assert f'data-stamp="{before}"' in phone.get("/me/").text
    helper.press("Decline")

    assert phone.get("/me/state/").text != before
    page = phone.press(helper.offers.get(), "accept")
    assert 'This offer has ended. <a href="/me/nearby/">Pick a task near you</a>' in page.text
    assert "no offers or tasks" in words(page)


def test_an_answer_that_needs_presence_takes_the_browsers_position(town):
    town.configure(require_presence=True)
    helper = town.volunteer(1)
    town.citizen().flag()
    phone, offer = Phone(helper.volunteer), helper.offers.get()
    phone.press(offer, "accept")
    assert "needs you to be at the spot" in words(phone.press(offer, "there"))
    assert "Thank you" in words(phone.press(offer, "there", here=PLACE))


def test_nearby_tasks_can_be_picked_and_are_routed_nearest_first():
    far, near, elsewhere = (make_problem(at=north(km)) for km in (1.5, 0.5, 30))
    volunteer = make_volunteer(0)
    phone = Phone(volunteer)
    assert [task.problem for task in phone.get("/me/nearby/").context["tasks"]] == [near, far]
    for problem in (far, near):
        phone.send(f"/me/tasks/{problem.tasks.get().pk}/pick/")
    assert f"#{near.pk} 500 m · Directions Verify: Litter #{far.pk} 1 km" in words(phone.get("/me/route/"))

    moved = phone.send("/me/here/", here="{:.5f}, {:.5f}".format(*north(29)))
    assert [task.problem for task in moved.context["tasks"]] == [elsewhere]
    assert "did not give your location" in words(phone.send("/me/home/"))


def test_a_survey_answered_on_the_page_is_thanked_for_in_the_chat(town):
    helper = town.volunteer(0)
    make_survey(0.1)
    town.settle()
    phone, path = Phone(helper.volunteer), f"/me/offers/{helper.offers.get().pk}/answer/"
    assert "Are the lamps on?" in words(phone.get("/me/"))
    assert "too far away" in words(phone.send(path, value="no", here="41.0, -74.0"))
    phone.send(path, value="no", here=PLACE)
    town.settle()
    assert "Your answer: No" in helper.last.text
    assert "At 0.1 Answer" in words(phone.get("/me/history/"))


@pytest.mark.parametrize("kind", ["number", "photo"])
def test_a_refused_survey_answer_is_kept_for_another_try(kind):
    volunteer = standing_at(0)
    make_survey(0.1, answer_kind=kind)
    run_jobs()
    phone, path = Phone(volunteer), f"/me/offers/{offer_to(volunteer).pk}/answer/"
    given, field = ({"value": "3,5"}, "value") if kind == "number" else ({"photo": upload()}, "kept")
    refused = phone.send(path, here="41.0, -74.0", **given)
    phone.send(path, here=PLACE, **{field: value_of(refused, field)})
    answer = Answer.objects.get()
    assert (answer.value, bool(answer.photo)) == (("3.5", False) if kind == "number" else ("", True))


def test_a_round_is_asked_for_and_walked_on_the_page(town):
    make_round(0.3, 0.6, 0.9)
    helper = town.volunteer(0)
    phone = Phone(helper.volunteer)
    assert "being planned" in words(phone.send("/me/round/", stops=3, here=PLACE))
    town.settle()
    first, second, third = helper.offers.all()
    phone.press(first, "done")
    assert "1 of 3 done" in words(phone.press(second, "skip"))
    town.settle()
    assert "1 of 3 done" in helper.last.text
    phone.press(third, "end")
    assert open_places() == ["At 0.6", "At 0.9"]


def test_an_offered_round_is_accepted_whole(town):
    helper = town.volunteer(0)
    make_round(0.3, 0.6, offered_stops=2)
    town.settle()
    phone = Phone(helper.volunteer)
    assert "Trees: 2 stops" in words(phone.get("/me/"))
    assert "0 of 2 done" in words(phone.press(helper.offers.first(), "accept"))


def test_settings_saved_on_the_page_show_in_the_chat(town):
    helper = town.volunteer()
    phone = Phone(helper.volunteer)
    wanted = ["litter", "pothole", "streetlight", "other"]
    phone.send("/me/settings/", **SETTINGS, wanted=wanted, travel="bike", paused="on")
    helper.say("/settings")
    for line in ("5 km", "a day: 10", "21:00–09:00", "Not asked about: Graffiti", "paused"):
        assert line in helper.last.text
    assert helper.volunteer.profile == {"travel": "bike"}

    assert "Not sent yet" in words(phone.send("/me/settings/", **SETTINGS | {"radius_km": 500}))
    phone.send("/me/resume/")
    assert (helper.volunteer.radius_km, helper.volunteer.paused) == (5, False)
    assert '<html lang="uk">' in phone.send("/me/settings/", **SETTINGS | {"language": "uk"}).text


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize(
    ("path", "queries"), [("", 11), ("route/", 10), ("nearby/", 7), ("history/", 7), ("state/", 4)]
)
def test_queries_do_not_grow_with_the_tasks(django_assert_num_queries, count, path, queries):
    volunteer = make_volunteer()
    phone = Phone(volunteer)
    for _ in range(count):
        phone.press(pick(make_problem().tasks.get().pk, volunteer), "give_back")
        pick(make_problem(photos=[make_photo()]).tasks.get().pk, volunteer)
    with django_assert_num_queries(queries):
        assert phone.get(f"/me/{path}").status_code == 200
