"""A form that is sent again, and an address that is given again."""

import pytest
from django.test import Client

from flagfix.core.people.models import Contact
from flagfix.core.problems.models import Photo, Problem
from flagfix.work.repairs.moderation import approve_problem, merge_problem
from flagfix.work.repairs.outcomes import resolve_problem
from tests.factories import configure, make_problem
from tests.town import north, send_emails
from tests.web.helpers import PLACE, ask_about, jpeg, link_in, upload, value_of, words

ADDRESS, MISTYPED = "seven@example.org", "sevne@example.org"


@pytest.fixture
def send(client):
    form = {"key": value_of(client.get("/flag/"), "key"), "category": "litter", "place": PLACE}
    return lambda **data: client.post("/flag/", form | data, follow=True)


def seen_too(problem):
    return Client().get(problem.url).context["seen_too"]


def test_sending_a_form_again_corrects_its_flag(send):
    size = f"question_{ask_about('litter').pk}"
    send(email=MISTYPED, photo=upload(), **{size: "A bag"})
    photos = [upload(), upload(jpeg(colour="red"))]
    page = send(email=ADDRESS, address="Mill Lane", photo=photos, **{size: "A van"})

    assert "your changes to it are saved" in words(page)
    problem = Problem.objects.get()
    assert (problem.address, problem.answers) == ("Mill Lane", {"size": "A van"})
    assert problem.photos.count() == Photo.objects.count() == 2
    assert [(each.emails, each.is_reporter) for each in problem.followers.all()] == [([ADDRESS], True)]
    assert [each.to for each in send_emails()] == [[ADDRESS]]
    assert "changes" not in words(send(email=ADDRESS, address="Mill Lane", **{size: "A van"}))


def test_a_confirmed_address_is_replaced_and_the_reporter_stays_one_person(send, client):
    send(email=MISTYPED)
    client.post(link_in(send_emails()[0].body, "/confirm/"))
    send(email=ADDRESS)
    follower = Problem.objects.get().followers.get()
    assert (follower.emails, follower.confirmed, follower.is_reporter) == ([ADDRESS], False, True)
    assert Contact.objects.get().address == ADDRESS


def test_a_photo_that_is_unticked_the_second_time_is_hidden(send):
    send(photo=upload())
    send(listed=Photo.objects.get().key)
    assert Photo.objects.get().hidden


def test_a_correction_does_not_get_round_approval(send, campaign, clerk):
    configure(campaign, approve_problems=True)
    send()
    approve_problem(Problem.objects.get(), clerk)
    assert "it is not public" in words(send(address="Rude words", photo=upload()))
    problem = Problem.objects.get()
    assert (problem.address, problem.public_photos) == ("", [])
    assert "Rude words" in problem.events.last().note


def test_a_correction_that_cannot_be_made_says_so(send):
    send()
    assert "valid email" in words(send(email="nobody"))
    resolve_problem(Problem.objects.get())
    assert "cannot be changed" in words(send(address="Mill Lane"))
    assert "Thank you" in words(send())


def test_a_reporters_address_from_other_browsers_is_no_me_too_and_sets_the_language(send):
    send(email=ADDRESS)
    problem = Problem.objects.get()
    for language in ("en", "es"):
        Client(headers={"Accept-Language": language}).post(problem.url, {"email": ADDRESS})
    assert (seen_too(problem), problem.events.filter(kind="followed").count()) == (0, 0)
    assert problem.followers.get().person.language == "es"
    subjects = [each.subject for each in send_emails()]
    assert subjects[0] == subjects[1] != subjects[2]


def test_the_language_changes_within_the_minute_of_a_double_click(send, client):
    send(email=ADDRESS)
    client.post(Problem.objects.get().url, {"email": ADDRESS}, headers={"Accept-Language": "es"})
    assert Problem.objects.get().followers.get().person.language == "es"


@pytest.mark.parametrize("first_address", ["", ADDRESS])
def test_the_reporter_of_a_merged_duplicate_counts_once(send, client, clerk, first_address):
    survivor = make_problem(at=north(1))
    send(email=first_address)
    merge_problem(Problem.objects.get(source="web"), survivor, clerk)
    client.post(survivor.url, {"me_too": "yes"})
    for browser in (client, Client()):
        browser.post(survivor.url, {"email": ADDRESS})
    assert seen_too(survivor) == 1
    assert survivor.followers.get().emails == [ADDRESS]


def test_news_needs_an_address_but_a_double_me_too_is_thanked(client):
    problem = make_problem()
    form = {"me_too": value_of(client.get(problem.url), "me_too")}
    for _ in range(2):
        assert "Thank you" in words(page := client.post(problem.url, form, follow=True))
    assert 'name="me_too"' not in page.text
    refused = words(client.post(problem.url, {"email": ""}, follow=True))
    assert "To get news, give your email address" in refused
    assert "Thank you" not in refused


def test_a_second_reporter_learns_nothing_of_a_flag_that_awaits_approval(send, campaign, client):
    configure(campaign, approve_problems=True)
    query = {"place": PLACE, "category": "litter"}
    before = client.get("/flag/nearby/", query).text
    make_problem(at=north(0.007), description="Unapproved")
    assert client.get("/flag/nearby/", query).text == before
    assert "they can join the two" in words(send())
    assert Problem.objects.count() == 2


def test_a_photo_of_a_sent_flag_goes_with_the_next_flag_from_that_form_only(send):
    send(photo=upload())
    key = Photo.objects.get().key
    send(kept=key, listed=key, description="Another", place="{}, {}".format(*north(1)))
    Client().post(
        "/flag/", {"kept": key, "listed": key, "category": "litter", "place": "{}, {}".format(*north(2))}
    )
    assert [problem.photos.count() for problem in Problem.objects.order_by("pk")] == [1, 1, 0]


def test_a_refused_correction_keeps_its_photo_and_a_hidden_one_can_be_ticked_again(send):
    send(photo=upload())
    key = str(Photo.objects.get().key)
    assert value_of(send(kept=key, listed=key, email="a@b"), "kept") == key
    send(listed=key)
    send(kept=key, listed=key)
    assert not Photo.objects.get().hidden


def test_saying_me_too_gives_no_hold_on_the_reporters_photo(send):
    send(photo=upload())
    Photo.objects.update(hidden=True)
    key, neighbour = Photo.objects.get().key, Client()
    neighbour.post(Problem.objects.get().url)
    form = {"kept": key, "listed": key, "category": "litter", "place": "{}, {}".format(*north(2))}
    neighbour.post("/flag/", form)
    assert [problem.photos.count() for problem in Problem.objects.order_by("pk")] == [1, 0]
