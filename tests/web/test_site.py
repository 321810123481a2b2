"""What holds for every page."""

import re

import pytest
from django.test import Client

from bots.telegram.models import BotIdentity
from flagfix.web import browse
from flagfix.web.pages import security_policy
from tests.factories import make_problem, make_volunteer
from tests.web.helpers import Phone, words


def test_pages_carry_the_sites_name_a_strict_policy_and_a_link_to_the_bot(client, settings):
    settings.SITE_NAME = "Fix <Riverside>"
    BotIdentity.objects.create(username="riverside_bot")
    for path in ("/", "/flag/", "/totals/", "/privacy/", "/me/", make_problem().url):
        page = client.get(path)
        assert "· Fix &lt;Riverside&gt;</title>" in page.text
        assert 'href="https://t.me/riverside_bot"' in page.text
        assert page["Content-Security-Policy"].startswith(
            "default-src 'none'; script-src 'self'; style-src 'self';"
        )
    assert "script-src 'self'; style-src 'self';" not in client.get("/admin/login/").get(
        "Content-Security-Policy", ""
    )


@pytest.mark.parametrize(
    ("tiles", "sources"),
    [
        ("", "'self' data:"),
        ("https://{s}.tiles.example.org/{z}/{x}/{y}.png?key=1", "'self' data: https://*.tiles.example.org"),
        ("http://localhost:8080/{z}/{x}/{y}.png", "'self' data: http://localhost:8080"),
    ],
)
def test_the_policy_admits_pictures_from_the_tile_server_alone(settings, tiles, sources):
    settings.TILES_URL = tiles
    assert f"img-src {sources};" in security_policy()


def test_the_language_switcher_keeps_the_page_and_the_choice(client):
    link = re.search(r'href="(/language/uk/[^"]*)"', client.get("/?status=open&q=a").text)[1]
    page = client.get(link, follow=True)
    assert page.redirect_chain == [("/?status=open&q=a", 302)]
    assert '<html lang="uk">' in client.get("/flag/").text


@pytest.mark.parametrize(
    "elsewhere", ["//example.org/", "https://example.org/", "/\\example.org", "/a\nb", ""]
)
def test_the_language_switcher_never_leads_off_the_site(client, elsewhere):
    assert client.get("/language/es/", {"next": elsewhere})["Location"] == "/"


@pytest.mark.parametrize("language", ["es", "uk"])
def test_coordinates_never_gain_a_decimal_comma(language):
    problem, volunteer = make_problem(), make_volunteer()
    volunteer.person.language = language
    volunteer.person.save()
    phone = Phone(volunteer)
    for path in ("/", "/?box=40.7,-74,40.8,-73.9", "/flag/", problem.url, "/me/nearby/", "/me/route/"):
        page = phone.get(path, headers={"Accept-Language": language}).text
        assert f'<html lang="{language}">' in page
        assert "40.7" in page
        assert not re.search(r"40,7|73,9", page)


def test_errors_get_a_page_of_the_site(client, monkeypatch):
    monkeypatch.setattr(browse, "overall", lambda: 1 / 0)
    client.raise_request_exception = False
    pages = {
        (400, "could not read that request"): client.post("/flag/", {"description": "x" * 3_000_000}),
        (403, "forms need cookies"): Client(enforce_csrf_checks=True).post("/flag/"),
        (404, "nothing at this address"): client.get(f"/problems/{10**30}/"),
        (500, "went wrong on our side"): client.get("/"),
    }
    for (status, reason), page in pages.items():
        assert page.status_code == status
        assert reason in words(page)
        assert "Go to the map" in words(page)
        assert "Content-Security-Policy" in page
