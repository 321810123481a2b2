"""Public pages, a volunteer's pages and emails in each language."""

import html
import re
from datetime import UTC, datetime

import pytest
from django.test import Client

from flagfix.core.problems.models import Problem
from flagfix.work.repairs.outcomes import resolve_problem
from tests.factories import configure, make_problem, make_volunteer, run_jobs
from tests.languages.reading import latin_words, said
from tests.town import SQUARE, north, send_emails
from tests.web.helpers import PLACE, Phone, link_in, make_photo, scatter, words
from tests.work.places.campaigns import make_round, make_survey, place, standing_at

ID = 1_234_567
PUBLIC = [
    "/?box=40.7,-74.1,40.8,-73.9",
    f"/problems/{ID}/",
    f"/flag/?category=litter&place={PLACE}",
    f"/flag/nearby/?category=litter&place={PLACE}",
    "/totals/",
    "/privacy/",
    "/me/",
    "/me/offline/",
    "/nowhere/",
]
OWN = ["/me/", "/me/route/", "/me/nearby/", "/me/history/", "/me/settings/", "/me/trip/"]
READ_ALOUD = re.compile(r'(?:alt|title|placeholder|aria-label)="([^"]*)"')
FOR_MACHINES = re.compile(r'(?:href|action|value|datetime|data-at|data-view)="([^"]*)"')


def visitor(language):
    return Client(headers={"Accept-Language": language})


def volunteer_pages(language):
    """With a task in hand, another on offer, a question and a round."""
    volunteer = standing_at(1.5, offers_per_day=10)
    volunteer.person.language = language
    volunteer.person.save()
    make_problem(photos=[make_photo()])
    make_problem("graffiti", north(0.1))
    make_survey(place(1.5, name="Парк"), name="Світло", question="Чи світло?")
    make_round(place(0.3, name="Дуб"), name="Дерева", instructions="Полийте.")
    run_jobs()
    phone = Phone(volunteer)
    phone.press(volunteer.offers.filter(task__kind="verify").first(), "accept")
    phone.send("/me/round/", stops=2)
    run_jobs()
    return [phone.get(path) for path in OWN]


@pytest.fixture
def problem(campaign):
    return scatter([SQUARE], pk=ID)[0]


def test_no_page_has_english_left_in_ukrainian(problem):
    refused = visitor("uk").post("/flag/", {"place": "91, 0", "email": "ні"})
    for page in [*map(visitor("uk").get, PUBLIC), refused, *volunteer_pages("uk")]:
        unseen = html.unescape(" ".join(READ_ALOUD.findall(page.text)))
        assert latin_words(f"{words(page)} {unseen}") == set(), page.request["PATH_INFO"]
        assert re.search("[а-я]", words(page))


def test_what_scripts_links_and_forms_read_has_no_local_notation(problem):
    pages = [*map(visitor("es").get, PUBLIC), *volunteer_pages("es")]
    values = " | ".join(value for page in pages for value in FOR_MACHINES.findall(page.text))
    assert f"/problems/{ID}/" in values
    assert "40.73590, -73.99110" in values
    assert re.findall(r"(?<![\d.])\d+,\d+|1\D234\D567", values) == []
    assert f"#{ID}" in words(pages[1])
    assert "40.73590, -73.99110" in words(pages[1])


@pytest.mark.parametrize(
    "path", ["/problems/markers/?zoom=9", f"/api/v1/problems/{ID}/", f"/open311/v2/requests/{ID}.xml"]
)
def test_json_and_xml_keep_plain_numbers(problem, language, path):
    text = visitor(language).get(path).text
    assert {"40.7359", "-73.9911", str(ID)} <= set(re.findall(r"-?[\d.]+", text))


def test_a_story_tells_the_time_in_its_campaigns_zone(problem, campaign):
    configure(campaign, time_zone="Europe/Kyiv")
    Problem.objects.update(created_at=datetime(2026, 3, 1, 22, 30, tzinfo=UTC))
    assert "Повідомлено 2 бер. 2026, 00:30" in words(visitor("uk").get(problem.url))


def test_imperial_units_reach_every_page(problem, settings):
    settings.UNITS = "imperial"
    text = " ".join(map(words, [*map(visitor("en").get, PUBLIC), *volunteer_pages("en")]))
    assert "0.9 mi away" in text
    assert re.findall(r"\d k?m\b|metre", text) == []
    assert 'data-units="imperial"' in visitor("en").get("/").text


def test_the_footers_choice_outranks_the_browsers(campaign):
    browser = visitor("es")
    assert "Reportar un problema" in words(browser.get("/flag/"))
    page = browser.get("/language/uk/?next=/flag/", follow=True)
    assert '<html lang="uk">' in page.text
    assert "Повідомити про проблему" in words(page)


def test_a_refusal_on_a_volunteers_page_is_in_their_language_whatever_the_browser_asks(campaign):
    volunteer = make_volunteer()
    volunteer.person.language = "es"
    volunteer.person.save()
    make_problem()
    run_jobs()
    phone, offer = Phone(volunteer), volunteer.offers.get()
    phone.defaults["HTTP_ACCEPT_LANGUAGE"] = "uk"
    phone.press(offer, "decline")
    assert 'terminado. <a href="/me/nearby/">Elegir una tarea' in phone.press(offer, "accept").text


def test_emails_are_in_the_language_of_the_page_that_asked_for_them(problem, language, mailoutbox):
    visitor(language).post(problem.url, {"email": "seven@example.org"})
    send_emails()
    Client().post(link_in(mailoutbox[0].body, "/confirm/"))
    resolve_problem(problem)
    send_emails()

    confirmation, news = mailoutbox
    assert said(language, "If it was not you, there is no need to do anything.") in confirmation.body
    assert news.subject == f"[flagfix] {said(language, 'Litter')} #{ID}: {said(language, 'Fixed')}"
    assert "place=40.735900%2C-73.991100" in news.body
    if language == "uk":
        assert latin_words(" ".join(f"{each.subject} {each.body}" for each in mailoutbox)) == set()
