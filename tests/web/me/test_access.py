"""Who gets into a volunteer's pages."""

import time

import pytest
from django.core import signing
from django.test import Client

from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.models import SignIn
from flagfix.web.me.proofs import LINK_LASTS, link_for
from tests.factories import make_person, make_problem, make_volunteer, offer_to, run_jobs
from tests.web.helpers import Phone, init_data, link_in, words

TOKEN = "123456:test-token"


def is_signed_in(browser):
    return browser.get("/me/state/").status_code == 200


def open_mini_app(browser, data):
    return browser.post("/me/telegram/", headers={"X-Telegram-Init-Data": data})


def test_the_bot_gives_a_volunteer_a_link_and_on_https_a_mini_app(town, client, settings):
    helper, citizen = town.volunteer(), town.citizen()
    helper.say("/me")
    assert not helper.last.buttons
    assert "Your offers and tasks" in words(client.get(link_in(helper.last.text, "/me/enter/"), follow=True))

    settings.SITE_URL = "https://fix.example.org"
    helper.say("/start me")
    assert helper.last.button("Open in Telegram")["web_app"] == {"url": "https://fix.example.org/me/"}
    citizen.say("/me")
    assert "Send /volunteer" in citizen.last.text


def test_a_link_expires_and_cannot_be_altered(client, monkeypatch):
    link = link_for(make_volunteer().person)
    assert client.get(link[:-3] + "xx/").status_code == 403
    later = time.time() + LINK_LASTS.total_seconds() + 2
    monkeypatch.setattr(time, "time", lambda: later)
    assert "link has expired" in words(client.get(link))
    assert not is_signed_in(client)


def test_the_mini_app_signs_in_with_a_cookie_that_works_in_telegrams_frame(client, settings):
    settings.TELEGRAM_BOT_TOKEN, settings.SITE_URL = TOKEN, "https://fix.example.org"
    answer = open_mini_app(client, init_data(TOKEN, make_volunteer().person.identity))
    assert "HttpOnly" in (cookie := answer.cookies.output())
    assert "SameSite=None; Partitioned; Secure" in cookie
    page = client.get("/me/")
    assert "Your offers and tasks" in words(page)
    framers = page["Content-Security-Policy"].partition("frame-ancestors ")[2].split()
    assert framers == [f"https://{host}.telegram.org" for host in ("web", "webk", "weba", "webz")]
    assert "X-Frame-Options" not in page
    assert "no-store" in page["Cache-Control"]


def test_init_data_that_is_forged_stale_or_not_a_volunteers_is_refused(client, settings):
    settings.TELEGRAM_BOT_TOKEN = TOKEN
    mine, theirs = (make_volunteer().person.identity for _ in range(2))
    refused = [
        init_data("654321:another-bot", mine),
        init_data(TOKEN, mine).replace(f"+{mine}%2C", f"+{theirs}%2C"),
        init_data(TOKEN, mine, age=3700),
        init_data(TOKEN, make_person().identity),
        "hash=%D1%8F",
        "",
    ]
    assert [open_mini_app(client, data).status_code for data in refused] == [403] * len(refused)
    settings.TELEGRAM_BOT_TOKEN = ""
    assert open_mini_app(client, init_data("", mine)).status_code == 403
    assert not is_signed_in(client)


def test_a_stranger_is_told_how_to_get_in(client):
    assert "There is no password" in words(client.get("/me/"))
    assert client.get("/me/history/").status_code == client.post("/me/offers/1/").status_code == 403


@pytest.mark.parametrize("ending", ["sign out", "ban", "erase"])
def test_a_sign_in_ends_even_for_a_copy_of_its_cookie(ending):
    person = (volunteer := make_volunteer()).person
    phone, copy = Phone(volunteer), Client()
    copy.cookies["flagfix_me"] = phone.cookies["flagfix_me"].value
    assert is_signed_in(copy)
    if ending == "sign out":
        phone.send("/me/leave/")
    elif ending == "ban":
        person.banned = True
        person.save()
    else:
        erase_person(person)
    assert not is_signed_in(copy)


def test_an_offer_is_answered_only_by_its_volunteer_from_our_own_form():
    volunteer = make_volunteer()
    make_problem()
    run_jobs()
    offer, other = offer_to(volunteer), Phone(make_volunteer())
    assert other.press(offer, "accept").status_code == 404
    assert other.get(f"/me/offers/{offer.pk}/fix/").status_code == 404
    assert "out of date" in words(Phone(volunteer).press(offer, "accept", token=other.token))
    assert offer_to(volunteer).state == "offered"


def test_a_link_works_once_and_then_only_leads_its_own_browser_back(client):
    link, elsewhere = link_for(make_volunteer().person), Client()
    elsewhere.head(link)
    assert not is_signed_in(elsewhere)
    client.get(link)
    assert is_signed_in(client)

    assert "has been used" in words(elsewhere.get(link))
    assert not is_signed_in(elsewhere)
    assert client.get(link).url == "/me/"


def test_signing_out_ends_every_link_sent_so_far_and_no_later_one():
    volunteer = make_volunteer()
    phone = Phone(volunteer)
    used, unused = link_for(volunteer.person), link_for(volunteer.person)
    phone.get(used)
    phone.send("/me/leave/")
    assert [phone.get(link).status_code for link in (used, unused)] == [403, 403]
    assert not is_signed_in(phone)
    phone.get(link_for(volunteer.person))
    assert is_signed_in(phone)


@pytest.mark.parametrize("death", ["used", "altered", "erased", "banned"])
def test_a_dead_link_says_so_where_somebody_else_is_signed_in(death):
    person, phone = make_volunteer().person, Phone(make_volunteer())
    link = link_for(person)
    if death == "used":
        Client().get(link)
    elif death == "altered":
        link = link[:-3] + "xx/"
    elif death == "erased":
        erase_person(person)
    else:
        set_banned(person, True)
    page = phone.get(link)
    assert page.status_code == 403
    assert ("stopped this account" if death == "banned" else "link has expired") in words(page)
    assert is_signed_in(phone)


def test_somebody_elses_live_link_ends_the_sign_in_that_it_replaces():
    phone, other = Phone(make_volunteer()), make_volunteer()
    phone.get(link_for(other.person))
    assert SignIn.objects.get().person == other.person


def test_a_link_that_release_0_1_sent_works_once(client):
    person = make_volunteer().person
    token = signing.dumps([person.pk, person.identity], salt="flagfix.web.me").replace(":", ".")
    assert [each.get(f"/me/enter/{token}/").status_code for each in (client, Client())] == [302, 403]
    assert is_signed_in(client)
