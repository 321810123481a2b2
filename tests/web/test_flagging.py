"""The flag form, as a browser without JavaScript sends it."""

import threading

import pytest
from django.db import connection
from django.test import Client

from flagfix.core.problems.models import LONGEST_DESCRIPTION, MOST_PHOTOS, Photo, Problem
from tests.factories import configure, make_problem
from tests.town import SQUARE, north
from tests.web.helpers import PLACE, ask_about, jpeg, upload, value_of, words

AROUND_THE_SQUARE = {
    "type": "Polygon",
    "coordinates": [[[-75, 40], [-73, 40], [-73, 41], [-75, 41], [-75, 40]]],
}


@pytest.fixture
def send(client):
    key = value_of(client.get("/flag/"), "key")
    return lambda **data: client.post(
        "/flag/", {"key": key, "category": "litter", "place": PLACE} | data, follow=True
    )


def test_a_flag_reaches_a_volunteer_with_its_words_answers_and_photo(town, send):
    helper, question = town.volunteer(), ask_about("litter")
    ask_about("pothole", text="How deep?")
    page = send(description="Bags\r\nand\0 glass 🗑", photo=upload(), **{f"question_{question.pk}": "A van"})
    town.settle()

    problem = Problem.objects.get()
    assert (problem.lat, problem.lon, problem.source) == (*SQUARE, "web")
    assert f"Thank you for flagging it Litter #{problem.pk}" in words(page)
    assert "Bags\nand glass 🗑\nHow much? A van" in helper.last.text
    assert helper.last.photo


def test_the_place_comes_from_the_photo_unless_one_is_given(send):
    send(place="", photo=upload(jpeg(at=(41.5, -72.25))))
    send(photo=upload(jpeg(at=(41.5, -72.25))))
    assert list(Problem.objects.order_by("id").values_list("lat", "lon")) == [(41.5, -72.25), SQUARE]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"place": ""}, "Say where it is"),
        ({"place": "by the school"}, "Give the latitude and longitude"),
        ({"place": "-73.9911, 40.7359"}, "look swapped"),
        ({"place": "10.0, 10.0"}, "outside the area"),
        ({"category": "dragons"}, "Choose what kind"),
        ({"email": "nobody"}, "valid email"),
        ({"category": "pothole"}, "How much? This needs an answer."),
    ],
)
def test_a_refused_form_says_why_and_keeps_the_words_and_the_photo(send, campaign, fault, reason):
    configure(campaign, area=AROUND_THE_SQUARE)
    ask_about("pothole")
    page = send(description="</textarea> Bags", address="Mill Lane", photo=upload(), **fault)
    assert reason in words(page)
    assert "&lt;/textarea&gt; Bags</textarea>" in page.text
    assert value_of(page, "address") == "Mill Lane"
    assert not Problem.objects.exists()

    send(kept=value_of(page, "kept"))
    assert Problem.objects.get().photos.count() == 1


def test_a_bad_file_is_named_and_the_good_ones_are_kept(send):
    page = send(photo=[upload(), upload(b"%PDF", "letter.pdf")])
    assert "letter.pdf: That file is damaged or is not a photo" in words(page)
    assert (Problem.objects.count(), len(page.context["uploads"].photos)) == (0, 1)


def test_input_past_a_limit_is_refused_and_input_at_it_is_not(send):
    assert "up to 10 photos" in words(send(photo=[upload() for _ in range(MOST_PHOTOS + 1)]))
    assert "at most 10000 characters" in words(send(description="x" * (LONGEST_DESCRIPTION + 1)))
    send(description="x\r\n" * (LONGEST_DESCRIPTION // 2))
    assert len(Problem.objects.get().description) == LONGEST_DESCRIPTION - 1


def test_a_form_cannot_take_another_problems_photo(send):
    send(photo=upload())
    photo = Photo.objects.get()
    send(category="graffiti", kept=photo.key)
    assert Photo.objects.get().problem == photo.problem


def test_sending_a_form_twice_makes_one_problem(send, mailoutbox, town):
    pages = [send(photo=upload(), email="seven@example.org") for _ in range(2)]
    town.settle()
    assert pages[0].redirect_chain == pages[1].redirect_chain
    assert (Problem.objects.count(), Photo.objects.count(), len(mailoutbox)) == (1, 1, 1)


@pytest.mark.django_db(transaction=True)
def test_sending_a_form_twice_at_once_makes_one_problem(client):
    form = {"key": value_of(client.get("/flag/"), "key"), "category": "litter", "place": PLACE}
    together, ends = threading.Barrier(2), []

    def submit():
        twin = Client()
        twin.cookies = client.cookies
        together.wait()
        ends.append(twin.post("/flag/", form | {"photo": upload()}).get("Location"))
        connection.close()

    threads = [threading.Thread(target=submit) for _ in range(2)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    problem = Problem.objects.get()
    assert ends == [f"/flag/sent/{problem.pk}/"] * 2
    assert (problem.photos.count(), problem.followers.count()) == (1, 1)


def test_going_back_and_describing_another_problem_makes_another(send):
    send(description="Bags")
    send(description="Tags", category="graffiti")
    assert Problem.objects.count() == 2


def test_a_nearby_duplicate_is_shown_first_and_can_be_followed(send):
    known = make_problem(at=north(0.05), description="A mattress")
    assert "Is yours the same? 🗑 Litter Flagged A mattress 50 m" in words(send())

    page = send(same=known.pk, description="It is wet now", photo=upload())
    assert "1 person has said “me too”" in words(page)
    assert (known.events.last().note, known.photos.count(), Problem.objects.count()) == (
        "It is wet now",
        1,
        1,
    )

    send(same="new")
    assert Problem.objects.count() == 2


def test_the_reporter_is_told_of_danger_and_of_approval(send, campaign):
    assert "no way to alert our staff" in words(send(category="danger"))
    configure(campaign, approve_problems=True)
    page = send()
    assert "before it is published" in words(page)
    assert "See the problem" not in words(page)


def test_flags_are_limited_for_each_address(send, settings):
    settings.FLAGS_PER_HOUR = 1
    pages = [send(description=f"Flag {number}", same="new") for number in range(4)]
    assert Problem.objects.count() == 3
    assert "too many for now" in words(pages[-1])
    assert "Flag 3</textarea>" in pages[-1].text
