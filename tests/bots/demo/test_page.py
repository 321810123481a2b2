import base64

import httpx
import pytest

from bots.demo.page import Page
from bots.demo.town.life import Town
from bots.sandbox import pictures
from flagfix.core.outbox.email import letters

UPLOAD = {"Content-Type": "application/octet-stream"}


@pytest.fixture
def browser(telegram, mail_server):
    phones = {"citizen": telegram.phone(), "volunteer": telegram.phone(name="Volunteer")}
    sign_in = {"username": "admin", "password": "secret"}
    telegram.page = Page(Town(telegram, 1), phones, mail_server.received, {}, sign_in)
    with httpx.Client(base_url=telegram.url, trust_env=False) as client:
        yield client


def chat(browser):
    return browser.get("/state").json()["phones"]["citizen"]["messages"]


def test_typed_markup_is_shown_as_text_and_reaches_the_bot_as_typed(browser, telegram):
    browser.post("/phones/citizen/say", json={"text": "<img src=x>"})
    assert chat(browser)[0]["html"] == "&lt;img src=x&gt;"
    assert telegram.updates[0]["message"]["text"] == "<img src=x>"


def test_a_picture_goes_as_a_photo_and_any_other_upload_as_a_file_that_only_downloads(browser):
    for name, data in [("a.jpg", pictures.sample("litter")), ("a.html", b"<script></script>")]:
        browser.post("/phones/citizen/upload", params={"name": name}, content=data, headers=UPLOAD)
    photo, file = chat(browser)
    assert browser.get(photo["photo"]).headers["Content-Type"] == "image/jpeg"
    assert browser.get(file["file"]["url"]).headers["Content-Type"] == "application/octet-stream"


@pytest.mark.parametrize(
    ("action", "body", "reason"),
    [
        ("say", {"text": " "}, "cannot do that"),
        ("say", {"text": "x" * 4097}, "at most 4,096"),
        ("say", [], "cannot do that"),
        ("place", {"lat": 91, "lon": 0}, "not on Earth"),
        ("press", {"message": 9, "data": "x"}, "cannot do that"),
    ],
)
def test_what_a_phone_cannot_send_is_refused_with_the_reason(browser, telegram, action, body, reason):
    answer = browser.post(f"/phones/citizen/{action}", json=body)
    assert (answer.status_code, reason in answer.text, telegram.updates) == (400, True, [])


@pytest.mark.parametrize("action", ["say", "upload"])
def test_another_sites_form_cannot_work_a_phone(browser, telegram, action):
    form = {"content": '{"text": "hi"}', "headers": {"Content-Type": "text/plain"}}
    assert (browser.post(f"/phones/citizen/{action}", **form).status_code, telegram.updates) == (415, [])


def test_a_mail_is_listed_and_shown_with_its_photo_in_a_frame_that_runs_nothing(browser):
    photo = pictures.sample("litter")
    content = {"subject": "Сміття #1", "html": '<head></head><img src="cid:photo">'}
    letters.as_message("anybody@example.org", content, photo).send()
    [listed] = browser.get("/state").json()["mails"]
    assert (listed["to"], listed["subject"]) == ("anybody@example.org", "Сміття #1")
    shown = browser.get(f"/mail/{listed['number']}")
    assert f'src="data:image/jpeg;base64,{base64.b64encode(photo).decode()}"' in shown.text
    policy = shown.headers["Content-Security-Policy"]
    assert ("default-src 'none'" in policy, "sandbox" in policy, "script" in policy) == (True, True, False)
    assert browser.get("/mail/1").status_code == 404


def test_a_mail_of_plain_text_is_shown_as_text(browser):
    letters.as_message("anybody@example.org", {"subject": "Hello", "body": "<b>Bags</b>"}).send()
    assert "&lt;b&gt;Bags" in browser.get("/mail/0").text


def test_only_the_pages_own_assets_are_served(browser):
    assert browser.get("/assets/sandbox.js").status_code == 200
    assert browser.get("/assets/..%2Fpage.py").status_code == 404
