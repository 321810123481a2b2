import json

import pytest

from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.people.models import Person
from tests.factories import follow_by_email, make_problem
from tests.web.reading import Browser, code_in


@pytest.fixture
def one(mailbox):
    return mailbox("one@example.org").join()


def ask(somebody):
    return Browser().open("/me/").press("Get my link", email=f" {somebody.address.upper()} ")


def is_in(browser):
    return browser.open("/me/settings/").page.status_code == 200


def test_a_link_signs_in_once_and_only_by_a_press(one):
    ask(one)
    scanner, reader, late = (one.follow_link() for _ in range(3))
    assert not is_in(scanner)
    assert is_in(reader.press("Sign in"))
    assert "no longer works" in late.press("Sign in").words
    assert not is_in(late)


def test_the_code_signs_in_an_app_though_the_link_has_opened_in_the_browser(one):
    app, twin = ask(one), ask(one)
    one.follow_link().press("Sign in")
    code = code_in(one.last)
    assert is_in(app.press("Sign in", code=f"{code[:3]} {code[3:]}"))
    assert "has been used" in twin.press("Sign in", code=code).words


def test_a_code_expires_and_cannot_be_guessed_at_for_long(one, later):
    app = ask(one)
    code = code_in(one.last)
    for _ in range(5):
        assert "wrong" in app.press("Sign in", code=f"{(int(code) + 1) % 10**6:06}").words
    assert "too many" in app.press("Sign in", code=code).words
    later(minutes=31)
    assert "expired" in app.press("Sign in", code=code).words
    assert one.follow_link().page.status_code == 404


def test_signing_out_ends_the_codes_that_are_still_out(one):
    ask(one)
    assert one.follow_link().has("Sign in")
    one.browser.open("/me/settings/").press("Sign out")
    assert one.follow_link().page.status_code == 404


@pytest.mark.parametrize("who", ["volunteer", "banned", "follower"])
def test_anybody_can_take_their_data_and_erase_it(who, mailbox):
    one = mailbox("one@example.org")
    follow_by_email(make_problem(), one.address) if who == "follower" else one.join()
    set_banned(one.person, who == "banned")
    ask(one)
    page = one.follow_link().press("Sign in").open("/me/data/")
    held = json.loads(page.press("Download").page.content)
    assert held["people.contact"][0]["address"] == held["privacy.proof"][0]["address"] == one.address

    page.open("/me/data/").press("Erase…")
    assert Person.objects.exists()
    assert "has been erased" in page.press("Yes, forget me").words
    assert not Person.objects.exists()
    assert page.open("/me/data/").page.status_code == 403
